from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf
from support import curve, texts

from harflow import Segment
from harflow.core.steps import bind
from harflow.core.warnings import collect_warnings
from harflow.features import amplitude, change, periodicity
from harflow.features.extraction import named_features
from harflow.recipes import resolve

FEATURES = bind("extract", resolve({"recipe": "wiwehar"}, Path()).extract["csi"], "extract.csi")
NOISE = np.random.default_rng(0).gamma(2, size=300) - 1
# Twenty samples of ±16: every step is 32, and 16 ** 0.75 is 8.
ZIGZAG = 16.0 * (-1) ** np.arange(20)


def segment(values, nyquist_hz=50):
    return Segment(np.asarray(values, float), 100, nyquist_hz, bounded=True)


def tones(*pairs, duration_s=8):
    time_s = np.arange(100 * duration_s) / 100
    return sum(size * np.sin(2 * np.pi * hz * time_s) for hz, size in pairs)


KNOWN = {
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


@pytest.mark.parametrize("name", KNOWN)
def test_feature_has_its_known_value(name):
    values, expected = KNOWN[name]
    assert FEATURES[name](segment(values)) == pytest.approx(expected)


def test_the_other_features_are_the_three_tested_below():
    assert set(FEATURES) - set(KNOWN) == {
        "autocorrelation_peaks",
        "spectral_peaks",
        "spectral_energy",
    }


def test_autocorrelation_peaks_at_multiples_of_the_period():
    values = 9.8 + tones((2, 1))
    theirs = acf(values, nlags=100)
    expected = {"1.lag_s": 0.5, "1.value": theirs[50], "2.lag_s": 1, "2.value": theirs[100]}
    assert periodicity.autocorrelation_peaks(segment(values)) == pytest.approx(expected)


def test_spectral_peaks_come_from_the_highest_down():
    peaks = periodicity.spectral_peaks(segment(9.8 + tones((2, 1), (7, 3))))
    assert len(peaks) == 20
    assert (peaks["1.hz"], peaks["2.hz"]) == (7, 2)
    # A tone's power, over the 1.5 bins of 0.25 Hz that a Hann window spreads it on.
    assert peaks["1.value"] == pytest.approx(3**2 / 2 / (1.5 * 0.25))


def test_a_band_holds_the_power_of_its_tone():
    powers = periodicity.spectral_energy(segment(tones((2.5, 1), (7.5, 3))))
    assert list(powers.values()) == pytest.approx([0, 0, 0.5, 0, 0, 0, 0, 4.5, 0, 0], abs=1e-9)


def test_bands_above_nyquist_are_left_out_by_name():
    with collect_warnings() as caught:
        powers = periodicity.spectral_energy(segment(NOISE, nyquist_hz=6))
    assert list(powers)[-1] == "5_6_hz"
    assert "from 6 to 10 Hz" in texts(caught)


def test_a_flat_signal_has_no_shape():
    flat = segment(np.full(100, 0.1))
    assert amplitude.skewness(flat) == 0
    assert np.isnan(change.max_fractal_length(flat))


def test_the_length_of_a_file_is_not_a_feature():
    stream = curve(5 + tones((2, 1), (5, 2), duration_s=60))
    short, long = (named_features(stream, 0, end_s, False, FEATURES) for end_s in (20, 60))
    real = [name for name in short if "spectral_peaks" not in name or ".1." in name]
    assert [short[n] for n in real] == pytest.approx([long[n] for n in real], rel=0.04, abs=1e-3)
    assert "imu.acc.x.waveform_length" in real
