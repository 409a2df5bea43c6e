"""Summary statistics of a stream as it was captured, for the checks before training."""

from typing import NamedTuple

import numpy as np

from harflow.core.levels import Moments, measure_levels
from harflow.core.streams import Array, Stream

_MAX_RADIO_ROWS = 2000


class Profile(NamedTuple):
    """`level` is the typical size of a sample, and `motion` how much it varies, over that level.

    `stuck` is the share of channels that never change, and `clipped` the largest share of one
    channel's samples that lie at a limit. `moments` has the `Moments` of each channel.
    """

    stream: str
    unit: str
    rate_hz: float
    channels: tuple[str, ...]
    level: float
    motion: float
    stuck: float
    clipped: float
    moments: list[Moments]


def typical_size(values: Array) -> float:
    return float(np.median(np.linalg.norm(values, axis=1)))


def profile(stream: Stream) -> Profile:
    values = stream.values if stream.channels else np.abs(stream.values[:_MAX_RADIO_ROWS])
    values = np.nan_to_num(values.reshape(len(values), -1))
    level = typical_size(values)
    motion = float(np.linalg.norm(values.std(axis=0, dtype=float))) / (level or 1)
    stuck = clipped = 0.0
    moments = []
    if stream.channels:
        moments = list(measure_levels(stream.channels, values).values())
        stuck = float(np.mean(np.ptp(values, axis=0) == 0))
        # A resting sensor repeats its few values too, but those do not lie far from its median.
        magnitudes = np.abs(values)
        peaks = magnitudes.max(axis=0)
        may_clip = (peaks > 0.9 * peaks.max()) & (np.ptp(values, axis=0) > peaks / 2)
        has_many_values = np.array([len(np.unique(column)) > 20 for column in values.T])
        peak_counts = np.sum(magnitudes >= peaks * (1 - 1e-4), axis=0) * may_clip * has_many_values
        clipped = float(peak_counts.max() / len(values)) if peak_counts.max() > 2 else 0.0
    measures = level, motion, stuck, clipped, moments
    return Profile(stream.name, stream.unit, stream.rate_hz, stream.channels, *measures)
