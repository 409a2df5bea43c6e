"""The same movement, as another accelerometer would have recorded it."""

from dataclasses import replace

import numpy as np
from scipy.constants import g
from scipy.spatial.transform import Rotation


def turned(acc, seed):
    return replace(acc, values=Rotation.random(rng=seed).apply(acc.values))


def at_rate(acc, rate_hz):
    """Sampled with no filter against aliasing, as a cheap sensor is."""
    time_s = np.arange(acc.time_s[0], acc.time_s[-1], 1 / rate_hz)
    values = np.column_stack([np.interp(time_s, acc.time_s, axis) for axis in acc.values.T])
    return replace(acc, time_s=time_s, values=values, rate_hz=rate_hz, nyquist_hz=rate_hz / 2)


def saturated(acc, range_g):
    return replace(acc, values=acc.values.clip(-range_g * g, range_g * g))
