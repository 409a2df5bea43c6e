from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from statsmodels.nonparametric.smoothers_lowess import lowess
from support import curve, texts

from harflow.core.warnings import collect_warnings
from harflow.signals.filters import (
    chebyshev_band_pass,
    interpolate,
    loess,
    low_pass,
    magnitude,
    resample,
)

TIME_S = np.arange(4000) / 1000


def tone(frequency_hz, time_s=TIME_S):
    return np.sin(2 * np.pi * frequency_hz * time_s)


def test_magnitude_ignores_how_the_sensor_is_turned():
    rotated = Rotation.random(50, rng=0).apply([3.0, 4.0, 12.0])
    stream = replace(curve(np.zeros(50)), values=rotated, channels=("x", "y", "z"))
    np.testing.assert_allclose(magnitude(stream).values, 13)


@pytest.mark.parametrize(("frequency_hz", "gain"), [(20, 1), (150, 0.5), (400, 0)])
def test_low_pass_has_a_squared_butterworth_gain_and_no_delay(frequency_hz, gain):
    filtered = low_pass(curve(tone(frequency_hz), 1000), cutoff_hz=150).values[:, 0]
    np.testing.assert_allclose(filtered[100:-100], gain * tone(frequency_hz)[100:-100], atol=1e-3)


def test_a_cutoff_above_nyquist_is_left_out_by_name():
    stream = curve(tone(3), 20)
    with collect_warnings() as caught:
        assert low_pass(stream, cutoff_hz=150) is stream
    assert "150 Hz" in texts(caught)


def test_resampling_down_does_not_alias():
    stream = resample(curve(tone(5) + tone(90), 1000), rate_hz=100)
    np.testing.assert_allclose(stream.values[30:-30, 0], tone(5, stream.time_s)[30:-30], atol=1e-3)


def test_resampling_up_keeps_the_nyquist_frequency_and_the_gaps():
    time_s = np.r_[0:40, 100:140] / 20 + np.random.default_rng(0).uniform(0, 0.02, 80)
    stream = resample(curve(3 * time_s, 20, time_s), rate_hz=100)
    np.testing.assert_allclose(stream.values[:, 0], 3 * stream.time_s)
    assert stream.nyquist_hz == 10
    assert not np.any((stream.time_s > 2) & (stream.time_s < 5))


def test_linear_loess_is_statsmodels_lowess():
    noise = np.random.default_rng(0).normal(size=200)
    expected = lowess(noise, np.arange(200.0), frac=13 / 200, it=0, return_sorted=False)
    np.testing.assert_allclose(
        loess(curve(noise), 0.125, degree=1).values[:, 0], expected, atol=1e-9
    )


def test_loess_keeps_a_parabola_and_damps_noise():
    parabola = (TIME_S - 1) ** 2
    noise = np.random.default_rng(0).normal(size=4000)
    np.testing.assert_allclose(loess(curve(parabola, 1000)).values[:, 0], parabola, atol=1e-9)
    assert loess(curve(noise, 1000)).values.std() < 0.25


def test_resampling_down_by_a_little_does_not_alias_either():
    time_s = np.arange(1200) / 120
    stream = resample(curve(tone(57, time_s), 120), rate_hz=100)
    assert np.abs(stream.values[50:-50]).max() < 0.01


@pytest.mark.parametrize(("hz", "gain"), [(0.05, 0), (0.4, 0.5), (3, 1), (10, 0.5), (20, 0)])
def test_the_band_pass_halves_its_edges(hz, gain):
    wave = np.sin(2 * np.pi * hz * np.arange(12_000) / 100)
    filtered = chebyshev_band_pass(curve(9 + wave)).values[2000:-2000]
    assert filtered.std() * np.sqrt(2) == pytest.approx(gain, abs=0.015)


def test_an_upper_edge_at_nyquist_leaves_a_high_pass():
    wave = np.sin(2 * np.pi * 9 * np.arange(1000) / 20)
    with collect_warnings() as caught:
        filtered = chebyshev_band_pass(curve(wave, 20))
    np.testing.assert_allclose(filtered.values[200:-200, 0], wave[200:-200], atol=0.01)
    assert "10 Hz edge" in texts(caught)


@pytest.mark.parametrize("width", [2, 40])
def test_interpolation_is_linear_and_keeps_a_constant_exactly(width):
    time_s = np.arange(100) / 20 + np.random.default_rng(0).uniform(0, 0.02, 100)
    slopes = np.arange(width)
    values = (0.1 + np.outer(time_s, slopes)).astype(np.float32)
    even = interpolate(replace(curve(time_s, 20, time_s), values=values))
    np.testing.assert_allclose(even.values, 0.1 + np.outer(even.time_s, slopes), rtol=1e-6)
    assert set(even.values[:, 0]) == {np.float32(0.1)}
