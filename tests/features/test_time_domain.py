from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from harflow import Segment
from harflow.core.steps import bind
from harflow.features import amplitude, change
from harflow.recipes import resolve

FEATURES = bind("extract", resolve({"recipe": "wiwehar"}, Path()).extract["csi"], "extract.csi")
NOISE = np.random.default_rng(0).gamma(2, size=300) - 1
# Twenty samples of ±16: every step is 32, and 16 ** 0.75 is 8.
ZIGZAG = 16.0 * (-1) ** np.arange(20)


def segment(values, nyquist_hz=50):
    return Segment(np.asarray(values, float), 100, nyquist_hz, bounded=True)


def tones(*pairs, duration_s=8):
    time_s = np.arange(100 * duration_s) / 100
    return sum(amplitude * np.sin(2 * np.pi * hz * time_s) for hz, amplitude in pairs)


KNOWN_VALUES = {
    "mean": (NOISE, stats.tmean(NOISE)),
    "variance": (NOISE, stats.tvar(NOISE)),
    "std": (NOISE, stats.tstd(NOISE)),
    "skewness": (NOISE, stats.skew(NOISE)),
    "mav": ([3, -4, 0, 1], 2),
    "waveform_length": ([3, -4, 0, 1], 7 + 4 + 1),
    "enhanced_mav": (ZIGZAG, (13 * 8 + 7 * 4) / 20),
    "enhanced_waveform_length": (ZIGZAG / 2, 13 * 8 + 6 * 4),
    "weighted_mav_1": (ZIGZAG, 16 * (11 + 9 * 0.5) / 20),
    "weighted_mav_2": (ZIGZAG, 16 * (11 + 2 * (0.2 + 0.4 + 0.6 + 0.8)) / 20),
    "max_fractal_length": ([0, 60, -20], 2),
    "mean_amplitude_change": (ZIGZAG, 19 * 32 / 20),
    "rms": (tones((2, 3)), 3 / np.sqrt(2)),
    "dasdv": (tones((25, 1)), 1),
    "squared_integral": (np.arange(11), 10 * 11 * 21 / 6),
    "willison_amplitude": ([0, 0.1, 1, 1.2, -5], 2),
    "zero_crossings": ([1, -1, -0.005, 0.005, 2, -3], 2),
    "slope_sign_changes": ([0, 1, 0.999, 1, 0.999, 2, 3], 2),
    "max_abs": ([3, -4, 0, 1], 4),
    "slope": (np.r_[np.ones(50), -0.07 * np.arange(30), np.ones(50)], -7),
}


@pytest.mark.parametrize("name", KNOWN_VALUES)
def test_feature_has_its_known_value(name):
    values, expected = KNOWN_VALUES[name]
    assert FEATURES[name](segment(values)) == pytest.approx(expected)


def test_the_other_features_are_the_three_in_test_periodicity():
    assert set(FEATURES) - set(KNOWN_VALUES) == {
        "autocorrelation_peaks",
        "spectral_peaks",
        "spectral_energy",
    }


def test_a_flat_signal_has_no_shape():
    flat = segment(np.full(100, 0.1))
    assert amplitude.skewness(flat) == 0
    assert np.isnan(change.max_fractal_length(flat))
