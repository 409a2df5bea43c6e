import struct

import csiread
import numpy as np
import pytest
import samples
from samples import COUNT, OTHER_SENDER, SENDER, channel, look, read_real

from harflow import InputError

DATA_TONES = [tone % 64 for tone in range(-26, 27) if abs(tone) not in (0, 7, 21)]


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


def long_packet(csi, header_bytes, sequence, core=0, sender=SENDER):
    """Build a packet whose header has all three addresses of the frame."""
    header = struct.pack("<I6s6s6sHH", 0x11111111, b"to one", sender, b"bssid!", 0x88, sequence)
    header = header.ljust(header_bytes - 6, b"G") + struct.pack("<3H", core, 0x1006, 0x65)
    body = header + samples.nexmon_words(csi, "43455c0")
    return samples.nexmon_packet(b"")[:38] + struct.pack(">HH", 8 + len(body), 0) + body


@pytest.mark.parametrize("header_bytes", [43, 44])
def test_nexmon_reads_the_longer_headers(tmp_path, header_bytes):
    csi = channel(COUNT, 64, 2)
    keys = [(n, core) for n in range(COUNT) for core in (0, 1)]
    packets = [long_packet(csi[n, :, core], header_bytes, 16 * n, core) for n, core in keys]
    packets.append(long_packet(csi[0, :, 0], header_bytes, 0, sender=OTHER_SENDER))
    times_s = [n / 100 + core / 1e4 for n, core in keys] + [1]
    capture, warnings = look(tmp_path, samples.pcap(packets, times_s))
    np.testing.assert_array_equal(capture.streams[0].values[..., 0], csi[:, DATA_TONES])
    assert "senders other than 02:00:00:00:00:01" in warnings


def test_an_unknown_nexmon_header_is_refused_by_its_size(tmp_path):
    packets = [long_packet(csi, 60, n) for n, csi in enumerate(channel(COUNT, 64))]
    with pytest.raises(InputError, match="header of 60 bytes"):
        look(tmp_path, samples.pcap(packets, np.arange(COUNT) / 100))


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
