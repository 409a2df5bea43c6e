import struct

import numpy as np
import pytest
import samples
from samples import look, pulses


@pytest.mark.parametrize(
    ("content", "first_m"),
    [
        (samples.xethru_baseband(), 0.4),
        (samples.xethru_baseband(np.hstack([np.abs(pulses()), np.angle(pulses())])), 0.4),
        (samples.xethru_datafloat(), 0),
    ],
    ids=["iq", "amplitude and phase", "datafloat"],
)
def test_xethru_gives_complex_range_bins(tmp_path, content, first_m):
    (stream,) = look(tmp_path, content, rate_hz=20)[0].streams
    np.testing.assert_allclose(stream.values, pulses(), atol=1e-8)
    np.testing.assert_allclose(stream.range_m, first_m + 0.0514 * np.arange(40), atol=1e-3)
    assert (stream.name, stream.rate_hz) == ("radar.uwb", 20)


def test_xethru_that_is_not_converted_down_is_not_split_in_halves(tmp_path):
    carrier = np.exp(2j * np.pi * 7.29 / 23.328 * np.arange(320))
    rf = (pulses().repeat(8, axis=1) * carrier).real.astype("f4")
    (stream,) = look(tmp_path, samples.xethru_datafloat(rf), rate_hz=20)[0].streams
    np.testing.assert_array_equal(stream.values, rf)
    assert stream.range_m[8] == pytest.approx(0.0514, abs=1e-4)


def test_xethru_takes_its_rate_from_the_meta_file_or_asks_for_it(tmp_path):
    content = samples.xethru_baseband()
    capture, warnings = look(tmp_path, content)
    assert np.isnan(capture.streams[0].rate_hz)
    assert "rate_hz" in warnings
    meta = b"\xd3\xc2\xb1\xa0" + struct.pack("<IQBIQ", 13, 17 * 10**11, 1, 2000, len(content))
    (tmp_path / "xethru_recording_meta.dat").write_bytes(meta + b"xethru_baseband_iq.dat\0")
    capture, _ = look(tmp_path, content[: len(content) // 2])
    assert (capture.streams[0].rate_hz, capture.start_s, capture.defect) == (20, 1.7e9, "")
