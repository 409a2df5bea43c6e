from dataclasses import replace

import numpy as np
import pytest
from support import curve

from harflow.signals.pca_spectrogram import component_spectrogram


@pytest.mark.parametrize(
    ("settings", "tones"),
    [
        ({"captured": 0.85}, [1]),
        ({"captured": 0.95}, [1 / 2, 1 / 18]),
        ({"components": [2]}, [0, 1 / 9]),
    ],
)
def test_the_components_that_hold_the_share_or_are_named_are_averaged(settings, tones):
    """Two tones hold nine tenths and one tenth. A tone of amplitude 2 has a power of 1."""
    time_s = np.arange(10_000) / 1000
    waves = np.sin(2 * np.pi * np.outer(time_s, [16, 48]) * 1000 / 512) * [2, 2 / 3]
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 2)))[0]
    stream = replace(curve(time_s, 1000), values=(waves @ mixing.T)[:, None])
    power = component_spectrogram(stream, **settings).power().mean(axis=0)
    np.testing.assert_allclose(power[[16, 48]], [*tones, 0][:2], atol=1e-3)
