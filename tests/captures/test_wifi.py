import csiread
import numpy as np
import pytest
import samples
from samples import COUNT, OTHER_SENDER, channel, look, read_real

from harflow import InputError

DATA_TONES = [tone % 64 for tone in range(-26, 27) if abs(tone) not in (0, 7, 21)]


@pytest.mark.parametrize("tones", [56, 114])
@pytest.mark.parametrize(
    ("order_byte", "order"), [(b"", "<"), (b"\0", "<"), (b"", ">"), (b"\xff", ">")]
)
def test_atheros_in_either_byte_order(tmp_path, order_byte, order, tones):
    csi = channel(COUNT, tones, 3, 1, size=500)
    capture, warnings = look(tmp_path, order_byte + samples.atheros(csi, order))
    np.testing.assert_array_equal(capture.streams[0].values, csi)
    assert (capture.format, capture.streams[0].rate_hz, warnings) == ("atheros", 100, "")


def test_atheros_keeps_one_sender_and_bandwidth_with_any_antennas(tmp_path):
    wide, narrow = channel(56, 2, 2), channel(56, 2, 1)
    record = samples.atheros_record
    records = [record(n, narrow if n % 2 else wide) for n in range(8)]
    records += [record(8, wide, sender=OTHER_SENDER), record(9, wide * 2, sender=OTHER_SENDER)]
    records += [record(10, channel(114, 1, 1)), record(11, channel(0, 0, 0))]
    capture, warnings = look(tmp_path, b"".join(records))
    values = capture.streams[0].values
    assert (values.shape, capture.samples) == ((8, 56, 2, 2), {"wifi.csi": 11})
    np.testing.assert_array_equal(values[1, ..., :1], narrow)
    assert np.isnan(values[1, ..., 1]).all()
    for text in ("other senders than 02:00:00:00:00:01", "another bandwidth", "no samples"):
        assert text in warnings
    other, _ = look(tmp_path, b"".join(records), sender="02:00:00:00:00:02")
    np.testing.assert_array_equal(other.streams[0].values, [wide, 2 * wide])
    with pytest.raises(InputError, match=r"no packet from 02:00:00:00:00:09.*00:01"):
        look(tmp_path, b"".join(records), sender="02:00:00:00:00:09")


@pytest.mark.parametrize(
    ("name", "reference_reader"),
    [("ath_csi_1", csiread.Atheros), ("sample_bigEndian", csiread.AtherosPull10)],
)
def test_real_atheros_reads_as_csiread_reads_it(datasets, tmp_path, name, reference_reader):
    path, stream = read_real(datasets, tmp_path, f"atheros/{name}.dat")
    log = reference_reader(path, if_report=False)
    log.read()
    np.testing.assert_array_equal(stream.values, log.csi)
    np.testing.assert_allclose(stream.time_s, (log.timestamp - log.timestamp[0]) / 1e6)


@pytest.mark.parametrize("chip", ["43455c0", "4358", "4366c0"])
def test_nexmon_finds_the_packing_whatever_the_chip_field_says(tmp_path, chip):
    (stream,) = look(tmp_path, samples.nexmon(chip))[0].streams
    log = csiread.NexmonPull46(str(tmp_path / "capture"), chip, 20, if_report=False)
    log._autoscale = 1
    log.read()
    assert list(stream.subcarriers) == DATA_TONES
    np.testing.assert_array_equal(stream.values[..., 0, 0], log.csi[:, DATA_TONES])


@pytest.mark.parametrize("options", [{"order": ">"}, {"container": samples.pcapng}])
def test_nexmon_reads_the_same_from_any_packet_file(tmp_path, options):
    default, _ = look(tmp_path, samples.nexmon())
    other, _ = look(tmp_path, samples.nexmon(**options))
    np.testing.assert_array_equal(other.streams[0].values, default.streams[0].values)
    np.testing.assert_allclose(other.streams[0].time_s, np.arange(COUNT) / 100, atol=2e-6)
    assert (other.clock, other.start_s) == ("unix", pytest.approx(1.7e9, abs=1e-3))


def test_nexmon_finds_a_narrow_frame_in_a_wide_capture(tmp_path):
    by_frequency = channel(COUNT, 256, size=10)
    by_frequency[:, 128:192] = channel(COUNT, 64, size=900)
    by_frequency[5] = channel(256, size=900)
    by_frequency[:, 128 + 32 + 2] = 128
    capture, warnings = look(tmp_path, samples.nexmon(csi=np.fft.ifftshift(by_frequency, axes=1)))
    assert capture.streams[0].subcarriers == tuple(
        (tone + 32) % 64 for tone in DATA_TONES if tone != 2
    )
    assert len(capture.streams[0].values) == COUNT - 1
    assert "fill 20 MHz" in warnings


def test_nexmon_joins_the_cores_of_a_frame(tmp_path):
    csi = channel(COUNT, 64, 2)
    keys = [(n, core) for n in range(COUNT) for core in (0, 1) if (n, core) != (3, 1)]
    packets = [
        samples.nexmon_packet(samples.nexmon_words(csi[n, :, core], "4339"), link=core)
        for n, core in keys
    ]
    capture, _ = look(tmp_path, samples.pcap(packets, [n / 100 + core / 1e4 for n, core in keys]))
    csi[3, :, 1] = np.nan
    np.testing.assert_array_equal(capture.streams[0].values[..., 0], csi[:, DATA_TONES])
    assert (capture.samples, capture.streams[0].rate_hz) == ({"wifi.csi": 79}, 100)


def test_a_capture_of_other_traffic_is_refused(tmp_path):
    with pytest.raises(InputError, match="port 5500"):
        look(tmp_path, samples.pcap([bytes(100)] * 3, range(3)))


@pytest.mark.parametrize("chip", ["4339", "43455c0", "4358", "4366c0"])
def test_real_nexmon_reads_as_csiread_reads_it(datasets, tmp_path, chip):
    path, stream = read_real(datasets, tmp_path, f"nexmon/example_{chip}.pcap")
    log = csiread.Nexmon(path, chip, 80, if_report=False)
    log.read()
    time_s = log.sec - log.sec[0] + (log.usec.astype(int) - log.usec[0]) / 1e6
    frames = np.searchsorted(stream.time_s, time_s + 2e-6) - 1
    actual = stream.values[frames, :, log.core, log.spatial]
    expected = log.csi[:, stream.subcarriers]
    # One frame of the bcm4339's, in three packets, is wider than the rest.
    assert np.sum((actual != expected).any(axis=1)) == (3 if chip == "4339" else 0)
    level = np.median(np.abs(actual), axis=0)
    assert np.median(level) / 20 < level.min() < level.max() < 3 * np.median(level)


def test_feitcsi_fills_pilots_and_keeps_one_frame_type(tmp_path):
    csi = channel(COUNT, 56, 2, 2)
    csi[:, 7] = 0
    content = samples.feitcsi(csi) + samples.feitcsi(channel(2, 242, 2, 1), first=COUNT)
    capture, warnings = look(tmp_path, content)
    csi[:, 7] = (csi[:, 6] + csi[:, 8]) / 2
    np.testing.assert_array_equal(capture.streams[0].values, csi)
    assert "frames of another type than most were dropped (2 times)" in warnings


@pytest.mark.parametrize(
    ("name", "tones"), [("HT20_2452", 56), ("VHT80_5500", 242), ("HESU40_5500", 484)]
)
def test_real_feitcsi_is_smooth_across_subcarriers(datasets, tmp_path, name, tones):
    csi = read_real(datasets, tmp_path, f"feitcsi/{name}.csi")[1].values
    assert csi.shape[1:] == (tones, 2, 1)
    assert np.abs(np.diff(np.abs(csi), axis=1)).mean() < 0.1 * np.abs(csi).mean()


ESP32_CSI = channel(COUNT, 64)
ESP32_CSI[:, 27:38] = 0  # the guard band
ESP32_TONES = [*range(38, 64), *range(2, 27)]


def esp32_log(style="tool"):
    return [samples.esp32_row(n, csi, style) for n, csi in enumerate(ESP32_CSI)]


@pytest.mark.parametrize("style", ["tool", "esp-csi", "c6"])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: (
            "ets Jun  8 2016\nI (29) boot: ready\n" + text.replace("CSI", "12:00:01 > CSI")
        ),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("\n", ",1700000000.5\n\n"),
    ],
)
def test_esp32_reads_the_same_however_it_was_logged(tmp_path, style, save):
    (stream,) = look(tmp_path, save("".join(esp32_log(style))))[0].streams
    np.testing.assert_array_equal(stream.values[..., 0, 0], ESP32_CSI[:, ESP32_TONES])
    np.testing.assert_allclose(stream.time_s, np.arange(COUNT) / 100)


def test_esp32_skips_what_the_serial_line_garbles(tmp_path):
    rows = esp32_log()
    rows[3], rows[9] = rows[3][:200], rows[9][:200] + "\n"
    rows[12] = samples.esp32_row(12, ESP32_CSI[12, :60], stated=128)
    rows[15] = rows[15].replace(",-50,11", "")
    rows[20] = samples.esp32_row(20, ESP32_CSI[20], mac="02:00:00:00:00:02")
    rows[25] = samples.esp32_row(25, np.tile(ESP32_CSI[25], 3))
    capture, warnings = look(tmp_path, "".join(rows))
    kept = np.delete(ESP32_CSI, [3, 9, 12, 15, 20], axis=0)
    np.testing.assert_array_equal(capture.streams[0].values[..., 0, 0], kept[:, ESP32_TONES])
    assert "garbled were skipped (4 times)" in warnings


def test_esp32_follows_its_headings(tmp_path):
    rows = [
        f"CSI_DATA,128,{n * 20_000},02:00:00:00:00:01,[{row.split('[')[1]}"
        for n, row in enumerate(esp32_log())
    ]
    capture, _ = look(tmp_path, "type,len,local_timestamp,mac,data\n" + "".join(rows))
    assert capture.streams[0].rate_hz == 50
    with pytest.raises(InputError, match="Keep the row of headings"):
        look(tmp_path, "".join(rows))


def test_real_esp32_reads_as_csiread_reads_it(datasets, tmp_path):
    path, stream = read_real(datasets, tmp_path, "esp32/example_csi.csv")
    log = csiread.ESP32(path, if_report=False)
    log.read()
    np.testing.assert_array_equal(stream.values[..., 0, 0], log.csi[:, stream.subcarriers])
