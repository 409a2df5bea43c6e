import struct
from io import BytesIO

import numpy as np
import pytest
import samples
from samples import COUNT, channel, look, pulses

from harflow import InputError

SWEEPS = channel(COUNT, 16, size=900) + 2048.5 + 2048j
FMCW = samples.ancortek(SWEEPS)


@pytest.mark.parametrize(
    "saved",
    [
        FMCW,
        FMCW.replace("\n", "\r\n").encode("utf-16"),
        FMCW.replace(".", ",").replace("\n", ";;\n\n"),
        FMCW.replace("\n", ",,\n").replace("5800000000", "5.8e+09"),
        "Walk, second trial\n" + FMCW.replace("+", " + ").replace("i\n", "j\n"),
        FMCW + "2000+2000i\n2000+20",
    ],
    ids=range(6),
)
def test_ancortek_sweeps_however_they_were_saved(tmp_path, saved):
    (stream,) = look(tmp_path, saved)[0].streams
    np.testing.assert_array_equal(stream.values, SWEEPS)
    metadata = stream.name, stream.rate_hz, stream.carrier_hz, stream.bandwidth_hz
    assert metadata == ("radar.fmcw", 1000, 5.8e9, 4e8)


def test_ancortek_without_bandwidth_is_one_continuous_wave(tmp_path):
    (stream,) = look(tmp_path, samples.ancortek(SWEEPS, bandwidth_hz=0))[0].streams
    np.testing.assert_array_equal(stream.values, SWEEPS.reshape(-1, 1))
    assert (stream.name, stream.rate_hz) == ("radar.cw", 16_000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FMCW.replace(FMCW.split()[99], "20+oops", 1), "line 100 is not a sample"),
        (FMCW + FMCW, "two captures were joined"),
        (FMCW.replace("\n16\n", "\n16.5\n"), "first lines are not"),
        (FMCW.replace("\n16\n", "\n99999999999\n"), "fewer than two sweeps"),
    ],
    ids=range(4),
)
def test_ancortek_never_guesses_where_a_sweep_starts(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, content)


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


def test_a_spectrogram_is_power_by_rising_frequency(tmp_path):
    arrays = np.load(BytesIO(samples.npz()))
    transposed = samples.npz(
        power_db=arrays["power_db"][::-1].T, doppler_hz=arrays["doppler_hz"][::-1]
    )
    for content in (samples.npz(), transposed):
        (stream,) = look(tmp_path, content)[0].streams
        np.testing.assert_allclose(10 * np.log10(stream.values.T), arrays["power_db"], atol=1e-4)
        assert (stream.name, stream.rate_hz, stream.doppler_hz[0]) == ("radar.doppler", 50, -35)


def npz_claiming_shape(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    buffer = BytesIO()
    np.lib.format.write_array_header_1_0(buffer, header)
    names = "power_db.npy", "doppler_hz.npy", "time_s.npy"
    return samples.zipped(dict.fromkeys(names, buffer.getvalue()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (samples.npz(time_s=None), "no array named time_s"),
        (samples.npz(time_s=np.arange(7)), "fits neither axis"),
        (samples.npz(doppler_hz=np.zeros(8)), "a frequency of its own"),
        (samples.npz(power_db=np.full((8, COUNT), 1e6)), "too large to be in decibels"),
        (samples.npz(power_db=np.array([{}])), "no array of real numbers"),
        (npz_claiming_shape((10**6, 10**6)), "no array of real numbers"),
    ],
    ids=range(6),
)
def test_a_doubtful_spectrogram_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, content)
