import numpy as np
import pytest
from scipy.signal import welch
from scipy.signal.windows import hann
from support import stream

from harflow.features import clip_statistics

CLIP = np.array([0, np.inf])


def statistics(values):
    return clip_statistics.clip_statistics(stream(values), CLIP)["values"][0]


def test_powers_are_scipys_and_correlations_numpys():
    values = np.random.default_rng(0).normal(size=(300, 3)) @ np.triu(np.ones((3, 3)))
    density = welch(values, window=hann(66)[1:-1], noverlap=48, return_onesided=False, axis=0)[1]
    expected = np.add.reduceat(density[:33], clip_statistics._BAND_STARTS)
    np.testing.assert_allclose(clip_statistics._band_powers(values), expected, rtol=1e-3)
    expected = np.corrcoef(values.T)[np.triu_indices(3, 1)]
    np.testing.assert_allclose(clip_statistics._correlations(values), expected, atol=1e-5)


def test_they_keep_the_order_of_what_happens_and_ignore_when_it_does():
    def bumps(up_s, down_s):
        time_s = np.arange(500)[:, None] / 25
        return np.exp(-((time_s - up_s) ** 2) / 0.2) - np.exp(-((time_s - down_s) ** 2) / 0.2)

    early, late, reverse = (statistics(bumps(*times_s)) for times_s in [(4, 6), (12, 14), (6, 4)])
    assert np.linalg.norm(early - late) < 0.02 * np.linalg.norm(early - reverse)


@pytest.mark.parametrize("shape", [(2, 1), (3, 500), (400, 33)])
def test_any_clip_has_a_bounded_number_of_finite_ones(shape):
    values = statistics(np.zeros(shape))
    assert np.isfinite(values).all()
    assert len(values) == len(statistics(np.ones((50, shape[1])))) < 8000
