"""A spectrogram prepared for the radar features: relative to its peak, and without its noise."""

from functools import lru_cache

import numpy as np

from harflow.core.streams import FloatArray, Segment, Stream
from harflow.features import amplitude

_DYNAMIC_RANGE_DB = 40


@lru_cache(maxsize=1)
def level_image(stream: Stream) -> FloatArray:
    """Level by time and Doppler shift, from 0 at 40 dB under the peak to 1 at the peak."""
    power = stream.power().astype(float)
    level_db = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-30))
    return np.asarray(np.maximum(1 + level_db / _DYNAMIC_RANGE_DB, 0))


@lru_cache(maxsize=1)
def relative_power(stream: Stream) -> FloatArray:
    """The level image as linear power, with its floor subtracted."""
    floor = 10 ** (-_DYNAMIC_RANGE_DB / 10)
    return np.asarray(10 ** (_DYNAMIC_RANGE_DB * (level_image(stream) - 1) / 10) - floor)


def moments(values: FloatArray) -> dict[str, float]:
    segment = Segment(values.ravel(), 1, 1, bounded=False)
    statistics = amplitude.mean, amplitude.std, amplitude.skewness, amplitude.kurtosis
    return {statistic.__name__: statistic(segment) for statistic in statistics}


def weighted_mean(values: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted mean over the last axis; 0 where there is no weight."""
    total = weights.sum(axis=-1)
    weighted = np.sum(weights * values, axis=-1)
    return np.asarray(np.divide(weighted, total, out=np.zeros_like(total), where=total > 0))
