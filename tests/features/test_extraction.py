from pathlib import Path

import numpy as np
import pytest
from support import curve

from harflow.core.steps import bind
from harflow.features.extraction import extract_features
from harflow.recipes import resolve

FEATURES = bind("extract", resolve({"recipe": "wiwehar"}, Path()).extract["csi"], "extract.csi")


def tones(*pairs, duration_s=8):
    time_s = np.arange(100 * duration_s) / 100
    return sum(amplitude * np.sin(2 * np.pi * hz * time_s) for hz, amplitude in pairs)


def test_more_of_a_steady_signal_gives_the_same_sums():
    stream = curve(5 + tones((2, 1), (5, 2), duration_s=60))
    short, long = (extract_features(stream, 0, end_s, False, FEATURES) for end_s in (20, 60))
    comparable = [name for name in short if "spectral_peaks" not in name or ".1." in name]
    assert [short[name] for name in comparable] == pytest.approx(
        [long[name] for name in comparable], rel=0.04, abs=1e-3
    )
    assert "imu.acc.x.waveform_length" in comparable
