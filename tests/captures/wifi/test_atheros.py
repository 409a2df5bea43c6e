import csiread
import numpy as np
import pytest
import samples
from samples import COUNT, OTHER_SENDER, channel, look, read_real

from harflow import InputError


@pytest.mark.parametrize("tones", [56, 114])
@pytest.mark.parametrize(
    ("order_byte", "order"), [(b"", "<"), (b"\0", "<"), (b"", ">"), (b"\xff", ">")]
)
def test_atheros_in_either_byte_order(tmp_path, order_byte, order, tones):
    csi = channel(COUNT, tones, 3, 1, size=500)
    capture, warnings = look(tmp_path, order_byte + samples.atheros(csi, order))
    np.testing.assert_array_equal(capture.streams[0].values, csi)
    assert (capture.format, capture.streams[0].rate_hz, warnings) == ("atheros", 100, "")


@pytest.mark.parametrize(("length_order", "order"), [("<", ">"), (">", "<")])
def test_atheros_with_its_lengths_in_the_other_byte_order(tmp_path, length_order, order):
    csi = channel(COUNT, 56, 2, 1, size=500)
    records = [
        samples.atheros_record(n, packet, length_order)[:2]
        + samples.atheros_record(n, packet, order)[2:]
        for n, packet in enumerate(csi)
    ]
    capture, warnings = look(tmp_path, b"".join(records))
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
    for text in ("senders other than 02:00:00:00:00:01", "bandwidth differs", "no samples"):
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
