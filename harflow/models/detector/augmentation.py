"""More examples from the recorded ones: other falls, and movements that are just short of one."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation
from scipy.special import expit

from harflow.core.excerpts import LIMIT_G, OFFSETS, RATE_HZ, pad
from harflow.core.streams import Array

_VARIED = 0.9, 1.1
_GENTLE_TEMPO = 0.6, 1.0
_GENTLE_FORCE = 0.2, 0.45
_TURN_SAMPLES = 6
_TRUNCATED_SHARE = 0.3
_MIN_KEPT_SAMPLES = round(0.8 * RATE_HZ)


def vary(excerpts: Array, rng: Generator) -> Array:
    """The same movements a little faster or slower, and some cut short."""
    return _truncate_some(_at_tempo(excerpts, rng.uniform(*_VARIED, len(excerpts))), rng)


def vary_worn(excerpts: Array, turn_rad: float, rng: Generator) -> Array:
    """Also make them harder or softer, and turn the sensor at the peak by about `turn_rad`."""
    progress = expit(OFFSETS / _TURN_SAMPLES + 0.5)[:, None]
    turns = rng.normal(0, turn_rad, (len(excerpts), 1, 3)) * progress
    axes = excerpts[..., :3].reshape(-1, 3).astype(float)
    turned = excerpts.copy()
    turned[..., :3] = Rotation.from_rotvec(turns.reshape(-1, 3)).apply(axes).reshape(turns.shape)
    return vary(_with_force(turned, rng.uniform(*_VARIED, len(excerpts))), rng)


def usual_turn_rad(excerpts: Array) -> float:
    """How far a worn sensor turns in everyday movements: little at the waist, much at the wrist."""
    if not len(excerpts):
        return 0
    before = excerpts[:, OFFSETS < -RATE_HZ, :3].mean(axis=1)
    after = excerpts[:, OFFSETS >= RATE_HZ, :3].mean(axis=1)
    sines = np.linalg.norm(np.cross(before, after), axis=1)
    return float(np.median(np.arctan2(sines, np.vecdot(before, after))))


def soften(falls: Array, rng: Generator) -> Array:
    """Turn a worn sensor's falls into lying down: the same change of posture, slow and soft.

    Without these, a model whose training data has little lying down learns the posture alone.
    """
    slowed = _at_tempo(falls, rng.uniform(*_GENTLE_TEMPO, len(falls)))
    return _truncate_some(_with_force(slowed, rng.uniform(*_GENTLE_FORCE, len(falls))), rng)


def _at_tempo(excerpts: Array, tempos: Array) -> Array:
    """Take the nearest samples, since interpolation would smooth the impact."""
    offsets = np.clip(np.rint(tempos[:, None] * OFFSETS), OFFSETS[0], OFFSETS[-1])
    return np.take_along_axis(excerpts, (offsets - OFFSETS[0]).astype(int)[..., None], axis=1)


def _with_force(excerpts: Array, factors: Array) -> Array:
    """Scale all of `impact_curves` that is not gravity."""
    smoothed = gaussian_filter1d(excerpts[..., :3], 0.2 * RATE_HZ, axis=1, mode="nearest")
    up = smoothed / (np.linalg.norm(smoothed, axis=2, keepdims=True) + 1e-6)
    at_rest = np.concatenate([up, np.ones_like(up[..., :1])], axis=2)
    scaled = at_rest + factors[:, None, None].astype(np.float32) * (excerpts - at_rest)
    return np.asarray(scaled * LIMIT_G / np.maximum(scaled[..., 3:], LIMIT_G))


def _truncate_some(excerpts: Array, rng: Generator) -> Array:
    """Pad as if a file began or ended near the peak, so that padding tells nothing of the label."""
    excerpts = excerpts.copy()
    for index in np.flatnonzero(rng.random(len(excerpts)) < _TRUNCATED_SHARE):
        before = rng.integers(-OFFSETS[0] - _MIN_KEPT_SAMPLES)
        after = rng.integers(OFFSETS[-1] - _MIN_KEPT_SAMPLES)
        excerpts[index] = pad(excerpts[index, before : len(OFFSETS) - after], before, after)
    return excerpts
