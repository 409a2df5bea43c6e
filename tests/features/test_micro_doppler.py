from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from harflow import Stream
from harflow.core.steps import bind
from harflow.features.extraction import extract_features
from harflow.recipes import resolve

EXTRACT = resolve({"recipe": "multisensory"}, Path()).extract
DOPPLER_HZ = np.arange(-200, 200.1, 2.5)


def extract(stream):
    steps = bind("extract", EXTRACT[stream.kind], "extract")
    features = extract_features(stream, 0, np.inf, False, steps)
    return {name.removeprefix(f"{stream.name}."): value for name, value in features.items()}


def features_of_power(power):
    time_s = np.arange(len(power)) / 50
    return extract(Stream("r.doppler", "1", time_s, power, 50, 25, doppler_hz=tuple(DOPPLER_HZ)))


def features_of_levels(levels):
    return features_of_power(10 ** (4 * levels))


def swinging_line(duration_s=10):
    """A Gaussian line 10 Hz wide that swings by 30 Hz about 40 Hz, at 1.5 Hz."""
    centre_hz = 40 + 30 * np.sin(2 * np.pi * 1.5 * np.arange(50 * duration_s) / 50)
    return np.exp(-(((DOPPLER_HZ - centre_hz[:, None]) / 10) ** 2) / 2)


def test_the_physical_features_of_a_swinging_line():
    features = features_of_power(swinging_line())
    edge_hz = 10 * stats.norm.ppf(0.98)
    expected = {
        "centroid.mean": 40,
        "centroid.std": 30 / np.sqrt(2),
        "centroid.skewness": 0,
        "centroid.kurtosis": 1.5,
        "bandwidth.mean": 10,
        "cadence.step_hz": 1.5,
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, abs=0.04)
    expected = {"upper.mean": 40 + edge_hz, "lower.min": 10 - edge_hz, "apart": 2 * edge_hz}
    assert {name: features[f"envelopes.{name}"] for name in expected} == pytest.approx(
        expected, abs=1.3
    )


def test_a_band_that_swings_in_level():
    band = (DOPPLER_HZ >= 70) & (DOPPLER_HZ <= 100)
    features = features_of_levels(
        np.outer(0.6 + 0.4 * np.cos(2 * np.pi * np.arange(500) / 25), band)
    )
    expected = {
        "energy_curve.mean": 0.6 / 2,
        "cadence.step_hz": 2,
        "cadence.peak": 0.4,
        "cadence.lower_hz": 70,
        "cadence.upper_hz": 100,
        "cadence.energy": 0.4 * 30,
        "dct.0_0": 0.6 * band.mean(),
        "svd.u1.mean": np.sqrt(band.mean()),
        "svd.v1.mean": 0.6 / np.sqrt(0.6**2 + 0.4**2 / 2),
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_two_levels_have_the_entropy_of_a_coin_and_one_line_a_flat_cepstrum():
    line = DOPPLER_HZ == 50
    features = features_of_levels(np.tile(line, (100, 1)))
    assert features["texture.entropy"] == pytest.approx(
        stats.bernoulli(line.mean()).entropy() / np.log(2)
    )
    assert features["cepstrum.mean"] == pytest.approx(np.log10(line.mean()), abs=1e-3)
    assert features["cepstrum.std"] == pytest.approx(0, abs=1e-9)


def test_linear_prediction_finds_the_weights_of_the_process():
    noise = np.random.default_rng(0).normal(0, 0.03, (2000, len(DOPPLER_HZ)))
    features = features_of_levels(lfilter([1], [1, -0.9, 0.3], noise, axis=0))
    assert [features[f"lpc.{lag}"] for lag in (1, 2, 3)] == pytest.approx([0.9, -0.3, 0], abs=0.01)


def test_more_of_a_steady_motion_at_another_gain_gives_the_same_features():
    short, long = features_of_power(swinging_line(10)), features_of_power(1000 * swinging_line(20))
    assert len(short) == 69
    steady = [name for name in short if not name.startswith(("lpc", "dct", "svd"))]
    steady += ["svd.u1.mean", "svd.v1.mean", "svd.v2.std", "svd.v.sum", "dct.0_1"]
    assert [long[name] for name in steady] == pytest.approx(
        [short[name] for name in steady], rel=0.01, abs=1e-3
    )
