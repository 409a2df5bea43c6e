from dataclasses import replace

import numpy as np
import pytest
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
    assert list(events.band_entropy(block).values()) == pytest.approx(np.log([32, 80, 48]))
    assert events.burst(block) == pytest.approx({"duration_s": 2, "log_energy_ratio": np.log(3)})


@pytest.mark.parametrize(("bins", "dimension"), [(range(20, 53), 1), ([20, 50] * 16 + [20], 2)])
def test_a_line_has_one_dimension_and_a_scribble_two(bins, dimension):
    actual = events.fractal_dimension(spectrogram_stream(np.eye(60)[list(bins)]))
    assert actual == pytest.approx(dimension, abs=0.01)
