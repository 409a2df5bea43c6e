"""Triggers: cheap tests that propose the moments at which someone may have fallen."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveFloat
from scipy.constants import g
from scipy.ndimage import maximum_filter1d

from harflow.core.errors import InputError, UnusableStreamError, suggest
from harflow.core.excerpts import LIMIT_G
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.signals.curves import RATE_HZ, smooth, vector_norm, with_curves
from harflow.signals.sampling import map_runs

_MIN_GRAVITY_G, _MAX_GRAVITY_G = 0.5, 3
_HUGE_G = 1e6
_BLUR_S = 0.029
_SLOW_HZ, _FINE_HZ = 45, 100
_MIN_SPACING_S = 0.72
_PEAK_WIDTH_S = 0.12


@register("denoise")
def impact_curves(stream: Stream) -> Stream:
    """Turn an accelerometer's stream into the axes and magnitude, in g, for the fall detector.

    The magnitude is limited to what a 2 g sensor can show before any filter spreads a peak, so that
    all accelerometers look alike. See docs/methods/falls.md.
    """
    if len(stream.channels) != 3:
        raise UnusableStreamError("it does not have three axes")
    acc_g = (stream.values / g).astype(np.float32).clip(-_HUGE_G, _HUGE_G)
    magnitude_g = vector_norm(acc_g)
    # A logger may write zeros while its sensor is away.
    low_g, high_g = np.quantile(
        magnitude_g[magnitude_g > 0] if magnitude_g.any() else 0, [0.1, 0.9]
    )
    if high_g < _MIN_GRAVITY_G or low_g > _MAX_GRAVITY_G:
        raise UnusableStreamError(
            "it does not show gravity, which the fall detector needs; check its unit, and that "
            "the device did not subtract gravity"
        )
    scale = LIMIT_G / np.maximum(magnitude_g, LIMIT_G)
    limited = np.column_stack([acc_g, magnitude_g]) * scale[:, None]
    stream = _equally_blurred(replace(stream, values=limited))
    return with_curves(stream, {"acc": stream.values[:, :3], "magnitude": stream.values[:, 3]})


@register("trigger")
def impacts(stream: Stream, min_g: PositiveFloat = 1.4) -> FloatArray:
    """Propose the peaks of an accelerometer's magnitude. It needs `impact_curves`.

    Hard impacts all reach the 2 g limit, so of two close peaks the one amid more motion is kept.

    Settings:
        min_g: The magnitude that a peak must reach.
    """
    magnitude_g = _channel(stream, "magnitude")
    motion_g = smooth(np.abs(magnitude_g - 1), _PEAK_WIDTH_S, stream.rate_hz)
    is_hard = _largest_within(magnitude_g, _PEAK_WIDTH_S, stream.rate_hz) >= min_g
    return _peaks_s(stream, magnitude_g + motion_g, is_hard)


@register("trigger")
def motion_bursts(stream: Stream, channel: str, above: float) -> FloatArray:
    """Propose the peaks of one motion curve, such as a curve of Wi-Fi or radar.

    Settings:
        channel: The name of the curve, such as `change_3` from `channel_curves`.
        above: The level that a peak must exceed.
    """
    motion = smooth(_channel(stream, channel), _PEAK_WIDTH_S, stream.rate_hz)
    return _peaks_s(stream, motion, motion > above)


def _equally_blurred(stream: Stream) -> Stream:
    """Resample so that an impact is as blurred at any rate. Interpolation does part of that."""
    variance_s2 = _BLUR_S**2
    if stream.rate_hz < _SLOW_HZ:
        variance_s2 = max(variance_s2 - 1 / (6 * stream.rate_hz**2), 1e-6)
        stream = map_runs(stream, _FINE_HZ, lambda run: run)
    blurred = replace(stream, values=smooth(stream.values, variance_s2**0.5, stream.rate_hz))
    return map_runs(blurred, RATE_HZ, lambda run: run)


def _channel(stream: Stream, name: str) -> Array:
    if name not in stream.channels:
        raise InputError(
            f"candidates.trigger.{stream.kind} needs the curve '{name}', but {stream.name} has no "
            "such curve after denoising. "
            f"{suggest(name, stream.channels)}"
        )
    return stream.curves()[:, stream.channels.index(name)]


def _largest_within(curve: Array, reach_s: float, rate_hz: float) -> Array:
    return np.asarray(maximum_filter1d(curve, 2 * round(reach_s * rate_hz) + 1, mode="nearest"))


def _peaks_s(stream: Stream, curve: Array, is_allowed: Array) -> FloatArray:
    is_peak = is_allowed & (curve == _largest_within(curve, _MIN_SPACING_S, stream.rate_hz))
    peaks_s = stream.time_s[is_peak]
    # A plateau counts once.
    return np.asarray(peaks_s[np.diff(peaks_s, prepend=-np.inf) > _MIN_SPACING_S])
