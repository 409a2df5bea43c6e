from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from array_files import CONTAINERS, FORMATS, cells, hdf5, mat7, mat73, npy, npz, parquet
from samples import channel, look

import harflow
from harflow import InputError

pytestmark = pytest.mark.filterwarnings("error")
CSI = channel(70, 30, 3, 2).astype(np.complex64)
ONE_TX = CSI[..., :1]
ONE_LINK = CSI[:, :, :1, :1]
TIME_S = np.arange(70) / 100
each_container = pytest.mark.parametrize("write", CONTAINERS.values(), ids=CONTAINERS)


def read_csi(folder, content, expected, **options):
    """Check that the file holds this CSI at 100 Hz, and return the warnings."""
    capture, warnings = look(folder, content, **options)
    (stream,) = capture.streams
    assert (stream.name, stream.values.dtype, capture.defect) == ("wifi.csi", np.complex64, "")
    assert stream.values.shape == expected.shape
    np.testing.assert_allclose(stream.values, expected, rtol=1e-4, atol=1e-4)
    assert stream.rate_hz == pytest.approx(100, rel=1e-3)
    return warnings


@each_container
def test_complex_values_are_csi_with_the_times_or_the_rate_beside_them(tmp_path, write):
    timed = write(H=CSI, timestamp=1000 * TIME_S, rssi=np.ones((70, 3)), label=3)
    assert "(time, subcarrier, rx, tx)" in read_csi(tmp_path, timed, CSI)
    assert look(tmp_path, timed)[0].format == FORMATS[write]
    read_csi(tmp_path, write(walk={"H": CSI}, Fs=100.0, frequency=5e9), CSI)


@each_container
def test_stated_axes_mean_the_same_in_every_container(tmp_path, write):
    content = write(a={"csi": CSI.transpose(2, 0, 3, 1), "t": TIME_S}, b={"csi": CSI})
    assert "axes" not in read_csi(tmp_path, content, CSI, variable="a/csi(rx,time,tx,subcarrier)")


def test_sizes_decide_the_axes_in_any_order(tmp_path):
    for order in permutations(range(3)):
        read_csi(tmp_path, npy(CSI[..., 0].transpose(order)), ONE_TX, rate_hz=100)
    read_csi(tmp_path, npy(np.asfortranarray(CSI.transpose(0, 3, 2, 1))), CSI, rate_hz=100)
    square = CSI[:, :, :2]
    read_csi(tmp_path, npy(square.transpose(0, 3, 2, 1).astype(">c16")), square, rate_hz=100)


def test_a_vector_of_times_tells_time_from_subcarriers(tmp_path):
    csi = channel(56, 64, 1, 1)
    read_csi(tmp_path, npz(csi=csi[..., 0, 0].T, t=TIME_S[:56]), csi)


def flat_parts(csi, *order):
    return np.stack([csi.real, csi.imag], axis=-1).transpose(order).reshape(len(csi), -1)


@pytest.mark.parametrize(
    ("array", "variable", "expected"),
    [
        (ONE_TX.transpose(2, 1, 0, 3).reshape(90, 70), "(rx*subcarrier, time)", ONE_TX),
        (ONE_TX.reshape(70, 90), "(packets, subcarriers*links)", ONE_TX),
        (CSI.transpose(0, 3, 2, 1).reshape(70, -1), "(time, tx=2*rx=3*subcarrier)", CSI),
        (CSI.reshape(70, 30, 6), "(time, subcarrier, link)", CSI.reshape(70, 30, 6, 1)),
        (CSI[..., 0], "csi(time, subcarrier, rx, tx)", ONE_TX),
        (np.stack([CSI.real, CSI.imag]), "(re_im, time, subcarrier, rx, tx)", CSI),
        (flat_parts(ONE_LINK.conj() * 1j, 0, 1, 2, 3, 4), "(time, subcarrier*im_re)", ONE_LINK),
    ],
    ids=range(7),
)
def test_flattened_links_and_parts_are_unfolded(tmp_path, array, variable, expected):
    read_csi(tmp_path, npy(array), expected, variable=variable, rate_hz=100)


def test_real_values_are_amplitudes_linear_or_in_decibels(tmp_path):
    amplitudes = np.abs(CSI) / 80
    decibels = 20 * np.log10(amplitudes)
    warnings = read_csi(tmp_path, npy(amplitudes), amplitudes, quantity="csi", rate_hz=100)
    assert "read as linear amplitudes" in warnings
    read_csi(tmp_path, npz(csi_db=decibels, fs=100), amplitudes)
    (tmp_path / "level.npy").write_bytes(npy(decibels))
    with pytest.warns(UserWarning, match="amplitudes alone|axes"):
        (stream,) = harflow.read(tmp_path / "level.npy", quantity="csi", unit="dB", rate_hz=100)
    np.testing.assert_allclose(stream.values, amplitudes, rtol=1e-4)
    amplitudes[3, 4], decibels[3, 4] = 0, -np.inf
    assert "minus infinity" in read_csi(tmp_path, npz(CSIamp=decibels, fs=100), amplitudes)


def test_parts_in_two_arrays_are_joined(tmp_path):
    read_csi(tmp_path, mat7(CSIphase=np.angle(CSI), CSIamp=np.abs(CSI), fs=100), CSI)
    read_csi(tmp_path, hdf5(csi={"re": CSI.real.astype("i1"), "im": CSI.imag}, fs=100), CSI)
    in_degrees = npz(amplitude=np.abs(CSI), phase=np.angle(CSI, deg=True), fs=100)
    assert "phases beyond" in read_csi(tmp_path, in_degrees, np.abs(CSI), quantity="csi")


@pytest.mark.parametrize("write", [mat7, mat73])
def test_records_of_the_intel_tool_read_as_its_log_would(tmp_path, write):
    expected = CSI[:12].copy()
    records = [
        {"timestamp_low": float((2**32 - 35_000 + 10_000 * n) % 2**32), "rate": 8454.0, "csi": csi}
        for n, csi in enumerate(expected.transpose(0, 3, 2, 1).astype(complex))
    ]
    records[5]["csi"] = records[5]["csi"][:1]
    expected[5, :, :, 1] = np.nan
    content = write(trace=cells([*records, np.empty((0, 0))]))
    assert "the clock wrapped around" in read_csi(tmp_path, content, expected)

    struct_array = np.empty((1, 12), [(name, object) for name in records[0]])
    struct_array[0] = [tuple(record.values()) for record in records]
    read_csi(tmp_path, write(trace=struct_array), expected, variable="trace")


def test_a_parquet_column_of_lists_is_csi_from_one_sender(tmp_path):
    rows = np.abs(CSI[:, :, 0, 0]).tolist()
    rows[68] = rows[68][:7]
    senders = ["02:00:00:00:00:01"] * 69 + ["02:00:00:00:00:02"]
    stamps = pd.Timestamp("2026-03-01 12:00", tz="Asia/Tokyo") + pd.to_timedelta(TIME_S, "s")
    content = parquet(when=stamps, mac=senders, csi=rows)
    warnings = read_csi(tmp_path, content, np.abs(ONE_LINK[:68]), timezone="Europe/Berlin")
    assert "senders other than" in warnings
    assert "differ in size" in warnings
    assert look(tmp_path, content)[0].start_s == stamps[0].timestamp()
    nested = parquet(time=TIME_S, real=CSI.real.tolist(), imag=CSI.imag.tolist())
    read_csi(tmp_path, nested, CSI, quantity="csi")


def test_a_column_for_each_subcarrier_is_csi_in_the_order_of_their_numbers(tmp_path):
    columns = {f"rx{rx}_sc{k}": np.abs(CSI[:, k, rx, 0]) for k in range(30) for rx in range(3)}
    content = parquet(time_ms=1000 * TIME_S, **dict(sorted(columns.items())))
    read_csi(tmp_path, content, np.abs(ONE_TX), quantity="csi")
    parts = {
        f"csi_{part}_{k - 15}": getattr(CSI[:, k, 0, 0], part)
        for k in range(30)
        for part in ("real", "imag")
    }
    read_csi(tmp_path, parquet(**parts), ONE_LINK, rate_hz=100)


def test_csi_without_a_clock_can_be_inspected_but_asks_for_its_rate(tmp_path):
    capture, _ = look(tmp_path, npy(CSI))
    np.testing.assert_array_equal(capture.streams[0].values, CSI)
    assert "Add a rate_hz column" in capture.defect


def test_a_subcarrier_without_values_does_not_pass_for_a_missing_link(tmp_path):
    csi = CSI.copy()
    csi[:, 0] = np.nan
    read_csi(tmp_path, npz(csi=csi, fs=100), CSI[:, 1:])


TRIALS = np.ones((40, 30, 3, 9), np.complex64)


@pytest.mark.parametrize(
    ("arrays", "variable", "message"),
    [
        ({"csi": TRIALS}, "", "stack many recordings"),
        ({"csi": TRIALS}, "(time, subcarrier, rx, trial)", "stacks many recordings"),
        ({"csi": TRIALS}, "(time, subcarrier, rx)", "If one counts trials"),
        ({"csi": TRIALS.repeat(9, 3)}, "(time, subcarrier, rx, tx)", "over 64 antennas"),
        ({"csi": CSI, "labels": [1, 2]}, "", r"many recordings, as labels \(1 × 2\) shows"),
        ({"csi": CSI, "trial_id": np.arange(70) // 35}, "", "joins several recordings"),
        ({"csi": cells([CSI, CSI[:50], CSI[:60]])}, "", "entries of different sizes"),
        ({"csi": cells([CSI[..., 0]] * 2)}, "", "stack many recordings"),
        ({"a": CSI, "b": ONE_TX}, "", r"a \(70 × 30 × 3 × 2\), b .* such as a\.$"),
        ({"a": CSI}, "b", r"nothing named 'b', only a \(70 × 30 × 3 × 2\)"),
        ({"csi": np.ones((342, 500))}, "", r"as in csi\(link=3\*subcarrier, time\)"),
        ({"csi": np.ones((3, 114, 10))}, "", r"as in csi\(rx, subcarrier, time\)"),
        ({"csi": np.ones((56, 64))}, "", "do not determine its axes"),
        ({"csi": np.ones((64, 90))}, "", "do not determine its axes"),
        ({"csi": CSI.real}, "", r"negative values.* csi\(time, subcarrier, rx, re_im\)"),
        ({"csi_phase": np.abs(CSI)}, "", "only one component of the CSI"),
        ({"csi": np.ones((70, 256))}, "(time, rx*subcarrier)", "does not determine or match"),
        ({"csi": CSI}, "(time, subcarrier, rx, colour)", "'colour' is not an axis"),
        ({"csi": CSI}, "(time, subcarrier, rx, re_im)", "re_im if its values are real"),
    ],
    ids=range(19),
)
def test_doubtful_csi_is_refused(tmp_path, arrays, variable, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, mat7(**arrays), variable=variable, rate_hz=100)


def test_times_beside_csi_change_to_summer_time_in_the_manifests_zone(tmp_path):
    stamps = pd.Timestamp("2024-03-31 00:59:59.7", tz="UTC") + pd.to_timedelta(TIME_S, "s")
    wall = stamps.tz_convert("Europe/Berlin").tz_localize(None)
    content = parquet(when=wall, csi=np.abs(CSI[:, :, 0, 0]).tolist())
    read_csi(tmp_path, content, np.abs(ONE_LINK), timezone="Europe/Berlin")
    assert "summer time" in look(tmp_path, content)[1]


@pytest.mark.parametrize(("fraction", "ticks"), [("usec", 10**6), ("nsec", 10**9)])
def test_seconds_and_their_fraction_are_one_clock(tmp_path, fraction, ticks):
    sec, parts = np.divmod(1_700_000_000 * ticks + (60 + np.arange(70)) * ticks // 100, ticks)
    read_csi(tmp_path, hdf5(csi=CSI, sec=sec, **{fraction: parts}), CSI)


@pytest.mark.parametrize("column", ["core", "spatial", "rx_id"])
def test_packets_of_several_antennas_in_turn_are_refused(tmp_path, column):
    with pytest.raises(InputError, match=f"several antennas or receivers, as {column} shows"):
        look(tmp_path, npz(csi=ONE_LINK, fs=100, **{column: np.arange(70) % 2}))
    read_csi(tmp_path, npz(csi=ONE_LINK, fs=100, **{column: np.zeros(70)}), ONE_LINK)


def test_a_column_of_times_or_labels_is_no_subcarrier(tmp_path):
    amplitudes = np.abs(channel(70, 52))
    for end, columns in ("first", [TIME_S, amplitudes]), ("last", [amplitudes, np.full(70, 3)]):
        with pytest.raises(InputError, match=f"its {end} column"):
            look(tmp_path, npz(csi=np.column_stack(columns), fs=100))
    amplitudes[:, 0], amplitudes[:, -1] = 5, 0  # as an ESP32's first word, and a guard band
    read_csi(tmp_path, npz(csi=amplitudes, fs=100), amplitudes[..., None, None])


def test_a_cards_rate_code_is_no_rate_of_packets(tmp_path):
    capture, _ = look(tmp_path, mat7(csi=CSI, rate=8454, Nrx=3, Ntx=2))
    assert "Add a rate_hz column" in capture.defect


def test_stated_axes_that_are_plainly_the_wrong_way_round_are_refused(tmp_path):
    with pytest.raises(InputError, match="30 packets of 70 subcarriers"):
        look(tmp_path, npy(ONE_LINK), variable="(subcarrier, time)", rate_hz=100)


def test_parts_may_be_i_and_q_or_amplitude_and_phase(tmp_path):
    read_csi(tmp_path, npz(csi_I=CSI.real, csi_Q=CSI.imag, fs=100), CSI)
    content = npz(csi=np.stack([np.abs(CSI), np.angle(CSI)], axis=-1)[:, :, :, 0], fs=100)
    with pytest.raises(InputError, match="amp_phase"):
        look(tmp_path, content)
    read_csi(tmp_path, content, ONE_TX, variable="(time, subcarrier, rx, amp_phase)")


def test_csi_as_text_in_parquet_is_refused_and_not_passed_over(tmp_path):
    rows = [str(row.astype(int).tolist()) for row in CSI[:, :, 0, 0].real]
    content = parquet(timestamp=TIME_S, rssi=-CSI[:, 0, 0, 0].imag, data=rows)
    with pytest.raises(InputError, match="data holds lists of numbers as text"):
        look(tmp_path, content)
