from dataclasses import replace

import numpy as np
import pytest
from support import curve

from harflow.signals.pca_spectrogram import component_spectrogram


@pytest.mark.parametrize(("captured", "tones"), [(0.85, [1]), (0.95, [1 / 2, 1 / 18])])
def test_the_fewest_components_that_hold_the_share_are_averaged(captured, tones):
    """Two tones hold nine tenths and one tenth. A tone of amplitude 2 has a power of 1."""
    time_s = np.arange(10_000) / 1000
    waves = np.sin(2 * np.pi * np.outer(time_s, [16, 48]) * 1000 / 512) * [2, 2 / 3]
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 2)))[0]
    stream = replace(curve(time_s, 1000), values=(waves @ mixing.T)[:, None])
    power = component_spectrogram(stream, captured).power().mean(axis=0)
    np.testing.assert_allclose(power[[16, 48]], [*tones, 0][:2], atol=1e-3)
