import csiread
import numpy as np
import pytest
from samples import COUNT, OTHER_SENDER, channel, look
from wifi_samples import (
    AX200,
    AX210,
    IWL5300,
    QCA9300,
    USRP,
    picoscenes,
    picoscenes_frame,
    signal_matrix,
)

from harflow import InputError

HT20_DATA = [place for place in range(56) if place not in (7, 21, 34, 48)]


def read(folder, content):
    capture, warnings = look(folder, content)
    return capture.streams[0], warnings


@pytest.mark.parametrize(
    ("card", "shape", "places"),
    [
        (QCA9300, (114, 3, 2), slice(None)),
        (IWL5300, (30, 3, 2), slice(None)),
        (AX210, (56, 2, 2), HT20_DATA),
        (USRP, (57, 2, 3), slice(None)),
    ],
)
def test_each_card_reads_the_same_in_each_version(tmp_path, card, shape, places):
    csi = channel(8, *shape)
    for version, frame_version in [(1, 1), (2, 1), (3, 1), (4, 1), (4, 2), (5, 2)]:
        content = picoscenes(card, csi, version=version, frame_version=frame_version)
        stream, warnings = read(tmp_path, content)
        np.testing.assert_array_equal(stream.values, csi[:, places])
        np.testing.assert_allclose(stream.time_s, np.arange(8) / 100)
        assert ("later version" in warnings) == (version == 5)


@pytest.mark.parametrize("options", [{"version": 2, "dtype": "<f4"}, {"order": "R"}])
def test_a_software_radio_s_matrix_is_read_as_it_describes_itself(tmp_path, options):
    csi = channel(4, 57, 2, 3)
    frames = [
        picoscenes_frame(n, frame, USRP, payload=signal_matrix(frame, **options))
        for n, frame in enumerate(csi)
    ]
    np.testing.assert_array_equal(read(tmp_path, b"".join(frames))[0].values, csi)


@pytest.mark.parametrize(
    ("is_he", "runs", "pilots"),
    [
        (False, [(2, 58)], [11, 25, 53]),
        (False, [(2, 122)], [11, 39, 75, 103]),
        (True, [(2, 122)], [22, 48, 90, 116]),
        (True, [(3, 244)], [10, 36, 78, 104, 144, 170, 212, 238]),
        (True, [(3, 500)], [24, 92, 158, 226, 266, 334, 400, 468]),
        (False, [(6, 126), (130, 250)], [25, 53, 89, 117, 139, 167, 203, 231]),
    ],
)
def test_an_ax_card_gives_the_data_tones_of_802_11(tmp_path, is_he, runs, pilots):
    upper = np.concatenate([np.arange(first, last + 1) for first, last in runs])
    tones = np.concatenate([-upper[::-1], [0] * 14 * (len(runs) - 1), upper])
    csi = np.tile(tones[:, None, None] + 1j, (3, 1, 1, 1))
    stream, _ = read(tmp_path, picoscenes(AX200, csi, is_he=is_he))
    expected = tones[~np.isin(np.abs(tones), [0, *pilots])]
    np.testing.assert_array_equal(stream.values[0, :, 0, 0].real, expected)


def test_an_intel_5300_s_antennas_are_put_in_order(tmp_path):
    csi = channel(3, 30, 3, 1)
    frames = [
        picoscenes_frame(0, csi[0], IWL5300),
        picoscenes_frame(1, csi[1][:, [2, 0, 1]], IWL5300, antenna_order=0b010010),
        picoscenes_frame(2, csi[2][:, [2, 1]], IWL5300, antenna_order=0b000110),
    ]
    csi[2, :, 0] = np.nan
    np.testing.assert_array_equal(read(tmp_path, b"".join(frames))[0].values, csi)


def test_one_sender_card_channel_and_type_is_kept(tmp_path):
    csi = channel(8, 56, 2, 1)
    echoed = picoscenes_frame(3, 2 * csi[0])
    others = [
        picoscenes_frame(8, csi[0], sender=OTHER_SENDER),
        picoscenes_frame(9, csi[0], AX200),
        picoscenes_frame(10, csi[0], receiver=b"second"),
        picoscenes_frame(11, csi[0], carrier_hz=5_180_000_000),
        picoscenes_frame(12, channel(114, 2, 1)),
        picoscenes_frame(13, csi[0], 0x802),
    ]
    capture, warnings = look(tmp_path, picoscenes(csi=csi, cargo=echoed) + b"".join(others))
    np.testing.assert_array_equal(capture.streams[0].values, csi)
    assert (capture.format, capture.samples) == ("picoscenes", {"wifi.csi": 14})
    for text in (
        "senders other than",
        "receiving card differs from the majority were dropped (2",
        "channel differs from the majority",
    ):
        assert text in warnings
    with pytest.raises(InputError, match="none of its PicoScenes frames holds CSI"):
        look(tmp_path, others[-1] * 3)


@pytest.mark.parametrize(("clock_us", "late_s"), [(None, 0), (0, 1e-3)])
def test_the_computer_dates_the_log_and_stands_in_for_a_dead_clock(tmp_path, clock_us, late_s):
    is_late = np.arange(COUNT) % 5 == 1
    system_ns = 17 * 10**17 + 10**7 * np.arange(COUNT) + 10**6 * is_late
    frames = [
        picoscenes_frame(n, csi, clock_us=clock_us, system_ns=system_ns[n])
        for n, csi in enumerate(channel(COUNT, 56, 1, 1))
    ]
    capture, warnings = look(tmp_path, b"".join(frames))
    assert (capture.clock, capture.start_s) == ("unix", pytest.approx(1.7e9, abs=1e-3))
    np.testing.assert_allclose(
        capture.streams[0].time_s, np.arange(COUNT) / 100, atol=late_s + 2e-6
    )
    assert ("the computer's clock was used" in warnings) == (clock_us == 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("card", [QCA9300, IWL5300, AX200, USRP])
def test_damage_costs_only_the_frames_that_it_hits(tmp_path, card):
    content = picoscenes(card, channel(12, 30 if card == IWL5300 else 56, 1, 1), frame_version=2)
    frame_bytes = len(content) // 12
    original = [frame.tobytes() for frame in read(tmp_path, content)[0].values]
    rng = np.random.default_rng(card)
    for _ in range(8):
        size = rng.integers(2 * frame_bytes, len(content))
        values = read(tmp_path, content[:size])[0].values
        assert [frame.tobytes() for frame in values] == original[: size // frame_bytes]
        start = frame_bytes * rng.integers(12) + rng.integers(200)
        junk = [rng.bytes(4), b"\xff" * 4, bytes(4)][rng.integers(3)]
        values = read(tmp_path, content[:start] + junk + content[start + 4 :])[0].values
        assert len(set(original) - {frame.tobytes() for frame in values}) <= 1


def read_both(datasets, folder, name):
    """Return our stream of a real file, and csiread's frames."""
    log = csiread.Picoscenes(str(datasets / name), {"CSI": (56, 3, 2)}, if_report=False)
    log.read()
    return read(folder, (datasets / name).read_bytes())[0], log.raw


def assert_times(stream, clock_us):
    np.testing.assert_allclose(stream.time_s, (clock_us - clock_us[0]) / 1e6, atol=1e-6)


def test_real_qca9300_reads_as_csiread_reads_it(datasets, tmp_path):
    stream, frames = read_both(datasets, tmp_path, "devices/rx_by_qca9300.csi")
    np.testing.assert_array_equal(stream.values, frames["CSI"]["CSI"][..., :1])
    assert_times(stream, frames["RxSBasic"]["Timestamp"])


def test_real_iwl5300_reads_as_csiread_reads_it_but_by_antenna(datasets, tmp_path):
    name = "formats/picoscenes/picoscenes_iwl5300_example.csi"
    stream, frames = read_both(datasets, tmp_path, name)
    assert_times(stream, frames["RxSBasic"]["Timestamp"])
    for values, frame in zip(stream.values, frames, strict=True):
        rx, tx = (frame["CSI"]["Info"][name] for name in ("NumRx", "NumTx"))
        by_strength = np.argsort([-int(frame["RxSBasic"][f"RSSI{n}"]) for n in (1, 2, 3)])
        np.testing.assert_array_equal(
            values[:, by_strength[:rx], :tx], frame["CSI"]["CSI"][:30, :rx, :tx]
        )
        assert np.isfinite(values).sum() == 30 * int(rx * tx)


def test_real_ax200_reads_as_csiread_reads_it_but_without_pilots(datasets, tmp_path):
    name = "formats/picoscenes/picoscenes_ax200_example.csi"
    stream, frames = read_both(datasets, tmp_path, name)
    frames = frames[(frames["StandardHeader"]["Addr2"] == list(b"\0\x16\xea\x12\x34\x56")).all(1)]
    assert_times(stream, frames["MVMExtra"]["MuClock"])
    # csiread loses count of the pilots after the first, and leaves out other places in their stead.
    for rx, left_out in enumerate([[7, 22, 36, 51], [5, 34, 49]]):
        places = np.delete(np.arange(56), left_out)
        _, columns, reference_columns = np.intersect1d(HT20_DATA, places, return_indices=True)
        np.testing.assert_array_equal(
            stream.values[:, columns, rx, 0], frames["CSI"]["CSI"][:, reference_columns, rx, 0]
        )
    level = np.abs(stream.values).mean(axis=0)
    assert (level[1:-1] > 0.45 * (level[:-2] + level[2:])).all()
