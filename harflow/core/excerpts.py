"""The few seconds around a candidate for a fall, which a trigger cuts and a classifier judges."""

import numpy as np

from harflow.core.streams import Array

RATE_HZ = 25
BEFORE_S = 3.0
AFTER_S = 2.5
# Each sample of an excerpt, counted from its peak.
OFFSETS = np.arange(-round(BEFORE_S * RATE_HZ), round(AFTER_S * RATE_HZ) + 1)
# Peaks of several streams that are so close belong to one event.
SAME_EVENT_S = 0.5
LIMIT_G = 1.95  # just under the smallest common range of an accelerometer

_HELD_SAMPLES = RATE_HZ // 2


def excerpt_column(stream: str) -> str:
    return f"{stream}.excerpt"


def pad(values: Array, before: int, after: int) -> Array:
    """Lengthen curves with the mean of the half second at each end, as if the body held still."""
    first = values[:_HELD_SAMPLES].mean(axis=0, keepdims=True)
    last = values[-_HELD_SAMPLES:].mean(axis=0, keepdims=True)
    return np.concatenate([first.repeat(before, axis=0), values, last.repeat(after, axis=0)])
