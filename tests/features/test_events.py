from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import entropy
from support import curve

from harflow.features import events


def spectrogram_stream(magnitudes):
    doppler_hz = tuple(2.0 * np.arange(magnitudes.shape[1]))
    frames = curve(np.zeros(len(magnitudes)), 4)
    return replace(frames, values=magnitudes**2, channels=(), doppler_hz=doppler_hz)


def test_features_of_a_flat_block():
    """Eight frames at three times the threshold, from 0 to 40 Hz."""
    block = spectrogram_stream(np.pad(np.full((8, 21), 3.0), [(0, 0), (0, 80)]))
    curves = events.frequency_curves(block)
    assert (curves["extreme.max"], curves["torso.mean"], curves["ratio"]) == (40, 20, 2)
    assert list(events.band_entropy(block).values()) == pytest.approx(np.log([4, 10, 6]))
    assert events.burst(block) == pytest.approx({"duration_s": 2, "log_energy_ratio": np.log(3)})


@pytest.mark.parametrize(("bins", "dimension"), [(range(20, 53), 1), ([20, 50] * 16 + [20], 2)])
def test_a_line_has_one_dimension_and_a_scribble_two(bins, dimension):
    actual = events.fractal_dimension(spectrogram_stream(np.eye(60)[list(bins)]))
    assert actual == pytest.approx(dimension, abs=0.01)


@pytest.mark.parametrize("n_frames", [1, 4, 40])
def test_entropy_is_that_of_the_bands_spectrum_however_long_the_event(n_frames):
    spectrum = np.random.default_rng(0).uniform(1, 9, 30)
    event = spectrogram_stream(np.outer(np.linspace(1, 5, n_frames), spectrum))
    expected = [entropy(band**2) for band in np.split(spectrum, [1, 5, 15])[1:]]
    assert list(events.band_entropy(event).values()) == pytest.approx(expected)


@pytest.mark.parametrize("hurst", [0.5, 0.8])
@pytest.mark.parametrize("n_frames", [10, 20, 40])
def test_fractional_brownian_motion_has_its_dimension_however_long_the_event(hurst, n_frames):
    powers = np.arange(1, n_frames + 1) ** (2 * hurst)
    lags = np.abs(np.subtract.outer(range(n_frames), range(n_frames))) ** (2 * hurst)
    covariance = (powers[:, None] + powers - lags) / 2
    curves = np.random.default_rng(0).multivariate_normal(np.zeros(n_frames), covariance, 200)
    bins = np.rint(10 * (curves - curves.min(axis=1, keepdims=True))).astype(int)
    spectra = (np.arange(curve.max() + 1) == curve[:, None] for curve in bins)
    dimensions = [events.fractal_dimension(spectrogram_stream(power * 1.0)) for power in spectra]
    assert np.median(dimensions) == pytest.approx(2 - hurst, abs=0.07)
