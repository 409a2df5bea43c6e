from io import BytesIO

import numpy as np
import pytest
import samples
from samples import COUNT, look

from harflow import InputError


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
        (samples.npz(power_db=np.array([{}])), "not an array of real numbers"),
        (npz_claiming_shape((10**6, 10**6)), "not an array of real numbers"),
    ],
    ids=range(6),
)
def test_a_doubtful_spectrogram_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, content)
