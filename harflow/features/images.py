"""A spectrogram as the radar features see it: against its own peak, and without its noise."""

from functools import lru_cache

import numpy as np

from harflow.core.streams import FloatArray, Segment, Stream
from harflow.features import amplitude

_SPAN_DB = 40


@lru_cache(maxsize=1)
def image(stream: Stream) -> FloatArray:
    """Level by time and Doppler shift, from 0 at 40 dB under the peak to 1 at the peak."""
    power = stream.power().astype(float)
    level_db = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-30))
    return np.asarray(np.maximum(1 + level_db / _SPAN_DB, 0))


@lru_cache(maxsize=1)
def power(stream: Stream) -> FloatArray:
    """That image as power, of which the floor is taken off."""
    return np.asarray(10 ** (_SPAN_DB * (image(stream) - 1) / 10) - 10 ** (-_SPAN_DB / 10))


def moments(values: FloatArray) -> dict[str, float]:
    segment = Segment(values.ravel(), 1, 1, bounded=False)
    shape = amplitude.mean, amplitude.std, amplitude.skewness, amplitude.kurtosis
    return {moment.__name__: moment(segment) for moment in shape}


def weighted_mean(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Over the last axis; 0 where there is no weight."""
    total = weights.sum(axis=-1)
    weighted = np.sum(weights * values, axis=-1)
    return np.asarray(np.divide(weighted, total, out=np.zeros_like(total), where=total > 0))
