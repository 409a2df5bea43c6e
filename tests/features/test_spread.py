from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from harflow import Stream
from harflow.core.steps import bind
from harflow.features.extraction import extract_features
from harflow.recipes import resolve

EXTRACT = resolve({"recipe": "multisensory"}, Path()).extract


def extract(stream):
    steps = bind("extract", EXTRACT[stream.kind], "extract")
    features = extract_features(stream, 0, np.inf, False, steps)
    return {name.removeprefix(f"{stream.name}."): value for name, value in features.items()}


def test_the_inertial_features_of_a_circle():
    time_s = np.arange(4000) / 100
    angle = 2 * np.pi * 2 * time_s
    xyz = np.column_stack([3 * np.cos(angle), 3 * np.sin(angle), 4 + 0 * angle])
    features = extract(Stream("w.acc", "1", time_s, xyz, 100, 50, ("x", "y", "z")))
    expected = {
        "norm": 5,
        "x.kurtosis": 1.5,
        "x.median_deviation": 3 / np.sqrt(2),
        "x.quantiles.iqr": 6 / np.sqrt(2),
        "x.quantiles.range": 6,
        "x.band_powers.1_5_hz": 4.5,
        "x.autocorrelation.std": 4.5 / np.sqrt(2),
        "z.autocorrelation.mean": 16,
        "cross_correlation.x_y.std": 4.5 / np.sqrt(2),
        # A Hann window spreads a tone over three bins, with these shares of its power.
        "x.spectral_entropy": stats.entropy([1, 4, 1], base=2),
        "x.coefficient_sum": np.sqrt(4.5 * np.array([1, 4, 1]) / 6).sum(),
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, rel=0.04)
    assert len(features) == 64
