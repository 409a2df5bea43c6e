"""Features of excerpts, which come in the shape (candidate, sample, curve).

They come in two blocks. The outline says what a fall is, and carries over to other devices and
people. The detail tells falls from the activities that resemble them in the training data.
"""

from collections.abc import Iterable
from itertools import combinations, pairwise

import numpy as np
from scipy.constants import g
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from harflow.core.excerpts import OFFSETS, RATE_HZ
from harflow.core.streams import Array

Blocks = tuple[Array, Array]

_DETAIL_EDGES_S = -3, -2, -1.2, -0.6, -0.2, 0.2, 0.6, 1.2, 1.8, 2.52
_OUTLINE_EDGES_S = -3, -1, 1, 2.52
_GRAVITY_SIGMA_S = 0.2
_SPEED_MEMORY_S = 0.5
_SIGMAS = 0.8, 1.6, 3.2, 6.4  # in samples


def impact_features(excerpts: Array) -> Blocks:
    """Describe `impact_curves` by lengths and angles alone, which no rotation changes."""
    excerpts = np.asfortranarray(excerpts)  # Work along the candidates is several times faster.
    acc_g, magnitude_g = excerpts[..., :3], excerpts[..., 3]
    up = _unit(_smooth(acc_g, _GRAVITY_SIGMA_S * RATE_HZ))
    horizontal_g = _norm(acc_g - up * np.sum(acc_g * up, axis=2, keepdims=True))
    jerk = np.log(_norm(np.gradient(acc_g, axis=1)) + 0.02)
    magnitude_change = np.log(np.abs(np.gradient(magnitude_g, axis=1)) + 0.02)
    turn_rad_s = _norm(np.gradient(up, axis=1)) * RATE_HZ
    decay = np.exp(-1 / (_SPEED_MEMORY_S * RATE_HZ))
    speed_m_s = lfilter([g / RATE_HZ], [1, -decay], magnitude_g - 1, axis=1).astype(np.float32)

    def posture(from_s: float, to_s: float) -> Array:
        return _unit(_during(acc_g, from_s, to_s).mean(axis=1))

    outline = [
        # The change of posture.
        _angle(posture(-3, -1.5), posture(1.5, 2.52)),
        _angle(posture(-2, -1), posture(0.6, 1.6)),
        _angle(posture(-1.2, -0.6), posture(0.3, 0.9)),
        _angle(posture(-1.5, -1), posture(-0.2, 0.2)),
        np.sqrt(_during(turn_rad_s, -1, 0.6).max(axis=1)),
        np.sqrt(_during(turn_rad_s, -1, 0.6).mean(axis=1)),
        # The descent.
        _during(magnitude_g, -1, 0).min(axis=1),
        _during(np.maximum(1 - magnitude_g, 0), -1, 0).mean(axis=1),
        _during(speed_m_s, -1, 0.2).min(axis=1),
        np.ptp(_during(speed_m_s, -1, 0.6), axis=1),
        # The impact.
        _during(magnitude_g, -0.2, 0.2).max(axis=1),
        _during(np.maximum(magnitude_g - 1, 0), -0.2, 0.6).mean(axis=1),
        _during(horizontal_g, -0.4, 0.4).max(axis=1),
        _during(horizontal_g, -0.6, 0.6).mean(axis=1),
        _during(jerk, -0.4, 0.4).max(axis=1),
        _during(jerk, -0.4, 0.6).mean(axis=1),
        # The stillness after it.
        _during(jerk, 0.6, 1.4).mean(axis=1),
        _during(jerk, 1.4, 2.52).mean(axis=1),
        _during(magnitude_change, 0.8, 2.52).mean(axis=1),
        np.sqrt(_during(turn_rad_s, 0.8, 2.52).mean(axis=1)),
        _angle(posture(0.6, 1.2), posture(1.8, 2.52)),
    ]
    curves = [magnitude_g, horizontal_g, jerk, magnitude_change, np.sqrt(turn_rad_s), speed_m_s]
    postures = [posture(*span_s) for span_s in pairwise(_DETAIL_EDGES_S)]
    angles = [_angle(*pair) for pair in combinations(postures, 2)]
    statistics = _statistics(_stack(curves), _DETAIL_EDGES_S)
    return np.column_stack(outline), np.column_stack([statistics, *angles, _band_levels(excerpts)])


def curve_features(excerpts: Array) -> Blocks:
    """Describe any curves, such as a radar's, by their statistics before, at and after the peak."""
    return _statistics(excerpts, _OUTLINE_EDGES_S), _statistics(excerpts, _DETAIL_EDGES_S)


def _band_levels(excerpts: Array) -> Array:
    """The level of the vector and of its magnitude in octave bands, and the vector's slow part."""
    smoothed = [_smooth(excerpts, sigma) for sigma in _SIGMAS]
    bands = [finer - coarser for finer, coarser in pairwise([excerpts, *smoothed])]
    curves = [_norm(values[..., :3]) for values in [*bands, *smoothed[-2:]]]
    levels = _stack([*curves, *(np.abs(band[..., 3]) for band in bands)])
    means = [_during(levels, *span_s).mean(axis=1) for span_s in pairwise(_DETAIL_EDGES_S)]
    return np.asarray(np.log(np.hstack(means) + 0.01))


def _statistics(curves: Array, edges_s: Iterable[float]) -> Array:
    windows = [_during(curves, *span_s) for span_s in pairwise(edges_s)]
    statistics = np.mean, np.std, np.min, np.max
    return np.hstack([statistic(window, axis=1) for window in windows for statistic in statistics])


def _smooth(curves: Array, sigma: float) -> Array:
    weights = gaussian_filter1d(np.eye(len(OFFSETS), dtype=np.float32), sigma, 0, mode="nearest")
    return np.asarray((weights @ curves.T).T)


def _during(curves: Array, from_s: float, to_s: float) -> Array:
    first, stop = np.searchsorted(OFFSETS, np.rint(np.array([from_s, to_s]) * RATE_HZ))
    return curves[:, first:stop]


def _stack(curves: list[Array]) -> Array:
    return np.array([curve.T for curve in curves]).T


def _norm(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (_norm(vectors)[..., None] + 1e-6))


def _angle(first: Array, second: Array) -> Array:
    """The root of the chord between two directions, which spreads out small angles."""
    return np.asarray(np.sqrt(_norm(first - second)))
