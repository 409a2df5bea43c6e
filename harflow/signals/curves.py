"""Resampling and smoothing shared by the CSI, radar and inertial curves.

A curve is scaled so that everyday motion moves it by about one, so thresholds on curves need not be
fitted to data.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import PositiveFloat
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.sampling import MANY_COLUMNS, map_runs

RATE_HZ = 25


def smooth(values: Array, sigma_s: float, rate_hz: float = RATE_HZ) -> Array:
    """A Gaussian moving average. The first and the last values are held."""
    sigma = sigma_s * rate_hz
    if values.ndim != 2 or values.shape[1] < MANY_COLUMNS or values.dtype not in ("f4", "f8"):
        return np.asarray(gaussian_filter1d(values, sigma, axis=0, mode="nearest"))
    # Imported late: numba takes a second to load, and most recipes have no need of it.
    from harflow.signals.loops import symmetric_filter

    radius = int(4 * sigma + 0.5)
    weights = np.exp(-0.5 / sigma**2 * np.arange(-radius, radius + 1) ** 2)
    smoothed = np.empty(values.shape, values.dtype)
    symmetric_filter(np.ascontiguousarray(values), weights[radius:] / weights.sum(), smoothed)
    return smoothed


def moving_average(values: Array, half_width_s: float, rate_hz: float = RATE_HZ) -> Array:
    """A triangular moving average, whose cost does not grow with its width."""
    size = int(half_width_s * rate_hz) | 1
    return np.asarray(uniform_filter1d(uniform_filter1d(values, size, axis=0), size, axis=0))


def delayed(values: Array, delay_s: float, rate_hz: float = RATE_HZ) -> Array:
    """The values of so long before each time. The first and the last are held."""
    return values.take(np.arange(len(values)) - round(delay_s * rate_hz), axis=0, mode="clip")


def vector_norm(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))


@register("denoise")
def at_rate(stream: Stream, rate_hz: PositiveFloat = RATE_HZ) -> Stream:
    """Resample to an even rate, with a light smoothing first if that lowers the rate.

    Settings:
        rate_hz: The new sample rate.
    """
    if stream.rate_hz > 1.3 * rate_hz:
        stream = replace(stream, values=smooth(stream.values, 0.35 / rate_hz, stream.rate_hz))
    resampled = map_runs(stream, rate_hz, lambda run: run)
    return replace(resampled, nyquist_hz=min(stream.nyquist_hz, rate_hz / 2))


def with_curves(stream: Stream, curves: Mapping[str, Array]) -> Stream:
    """Return the stream with these curves as its channels.

    A curve with several columns gives the channels `name_1`, `name_2` and so on.
    """
    channels = [
        name if curve.ndim == 1 else f"{name}_{column + 1}"
        for name, curve in curves.items()
        for column in range(curve[0].size)
    ]
    values = np.column_stack(list(curves.values())).astype(np.float32)
    return replace(stream, unit="1", values=values, channels=tuple(channels), doppler_hz=())
