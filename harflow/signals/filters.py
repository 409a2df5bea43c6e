"""Filters for any stream. None of them reaches across a gap."""

from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from scipy.ndimage import correlate1d
from scipy.signal import butter, cheby2, sosfiltfilt

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.core.warnings import warn
from harflow.signals.sampling import map_runs

_PASSBAND = 0.8  # of the new Nyquist frequency, when resampling downward
_RATE_TOLERANCE = 1.05  # A clock is within this factor of its nominal rate.


@register("denoise")
def magnitude(stream: Stream) -> Stream:
    """Replace the channels by their Euclidean norm, which ignores the sensor's orientation."""
    values = np.linalg.norm(stream.curves(), axis=1, keepdims=True)
    return replace(stream, values=values, channels=("magnitude",))


@register("denoise")
def standardise_channels(
    stream: Stream, over: Literal["recording", "subject"] = "recording"
) -> Stream:
    """Scale each channel to zero mean and unit variance, since wearers differ.

    Settings:
        over: Take the mean and variance from this recording, or from all of the subject's
            recordings as they were read. The second keeps the differences in level between one
            person's clips. See docs/methods/sequences.md.
    """
    curves, levels = stream.curves(), stream.subject_levels or {}
    if over == "subject" and set(stream.channels) <= set(levels):
        _, means, variances = np.array([levels[name] for name in stream.channels]).T
        centred, std = curves - means, np.sqrt(variances)
    else:
        centred = curves - curves.mean(axis=0)
        std = centred.std(axis=0)
    return replace(stream, values=centred / np.where(std > 0, std, 1), unit="1", doppler_hz=())


@register("denoise")
def low_pass(stream: Stream, cutoff_hz: PositiveFloat, order: PositiveInt = 4) -> Stream:
    """Apply a Butterworth low-pass filter, forward and backward so that it adds no delay.

    Settings:
        cutoff_hz: The cut-off frequency.
        order: The order of the filter.
    """
    if cutoff_hz >= stream.rate_hz / 2:
        warn(f"the {cutoff_hz:g} Hz low-pass lies above the Nyquist frequency, and was left out")
        return stream
    sections = butter(order, cutoff_hz, fs=stream.rate_hz, output="sos")
    return zero_phase(stream, sections, cutoff_hz)


@register("denoise")
def chebyshev_band_pass(
    stream: Stream,
    low_hz: PositiveFloat | None = 0.4,
    high_hz: PositiveFloat = 10,
    order: PositiveInt = 4,
    stop_db: PositiveFloat = 20,
) -> Stream:
    """Apply a Chebyshev type II band-pass filter, forward and backward so that it adds no delay.

    Settings:
        low_hz: The lower edge, where the amplitude is halved. Use `null` for no lower edge.
        high_hz: The upper edge, where the amplitude is halved.
        order: The order of the filter at each edge.
        stop_db: The attenuation in the stop band, in each direction.
    """
    # SciPy takes the edges of the stop band, which lie this many times farther out.
    stop_ratio = np.cosh(np.arccosh(np.sqrt(max(10 ** (stop_db / 10) - 1, 1))) / order)
    for filter_type, edge_hz in (("highpass", low_hz), ("lowpass", high_hz)):
        if edge_hz and edge_hz > 0.95 * min(stream.nyquist_hz, stream.rate_hz / 2):
            warn(
                f"the sample rate is too low for the {edge_hz:g} Hz edge of the band-pass filter, "
                "so that edge was left out"
            )
        elif edge_hz:
            warped = np.tan(np.pi * edge_hz / stream.rate_hz)
            warped_stop = warped * stop_ratio if filter_type == "lowpass" else warped / stop_ratio
            stop_edge = np.arctan(warped_stop) * 2 / np.pi
            sections = cheby2(order, stop_db, stop_edge, filter_type, output="sos")
            stream = zero_phase(stream, sections, edge_hz)
    return stream


def zero_phase(stream: Stream, sections: Array, cutoff_hz: float, padding: str = "odd") -> Stream:
    settling_samples = round(3 * stream.rate_hz / cutoff_hz)

    def filter_run(run: Array) -> Array:
        pad_length = min(settling_samples, len(run) - 1)
        return np.asarray(sosfiltfilt(sections, run, axis=0, padtype=padding, padlen=pad_length))

    return map_runs(stream, stream.rate_hz, filter_run)


@register("denoise")
def interpolate(stream: Stream) -> Stream:
    """Resample evenly at the capture's own rate, filling in lost samples linearly."""
    # The rate is rounded to two digits, so that a part of a capture gives the same as the whole.
    return map_runs(stream, float(f"{stream.rate_hz:.2g}"), lambda run: run)


@register("denoise")
def resample(stream: Stream, rate_hz: PositiveFloat) -> Stream:
    """Resample to an even rate, with an anti-aliasing filter if that lowers the rate.

    Features that count samples are then comparable between captures.

    Settings:
        rate_hz: The new sample rate.
    """
    if stream.rate_hz > _RATE_TOLERANCE * rate_hz:
        stream = low_pass(stream, _PASSBAND * rate_hz / 2, order=8)
    resampled = map_runs(stream, rate_hz, lambda run: run)
    return replace(resampled, nyquist_hz=min(stream.nyquist_hz, rate_hz / 2))


@register("denoise")
def loess(stream: Stream, window_s: PositiveFloat = 0.125, degree: Literal[1, 2] = 2) -> Stream:
    """Smooth by local polynomial regression with tricube weights (Cleveland 1979).

    Settings:
        window_s: The length of the window that each polynomial is fitted to.
        degree: The degree of the polynomial.
    """
    # On an even grid it is a fixed filter, and so far faster than a fit at each sample.
    half_width = int(window_s * stream.rate_hz / 2)
    if half_width <= degree:
        warn(f"the {window_s:g} s LOESS window holds too few samples, so nothing was smoothed")
        return stream

    def smooth_run(run: Array) -> Array:
        if len(run) <= 2 * half_width:
            return run
        weights = _loess_weights(2 * half_width + 1, degree)
        smoothed = correlate1d(run, weights[half_width], axis=0)
        smoothed[:half_width] = np.tensordot(weights[:half_width], run[: len(weights)], axes=1)
        smoothed[-half_width:] = np.tensordot(weights[-half_width:], run[-len(weights) :], axes=1)
        return np.asarray(smoothed)

    return map_runs(stream, stream.rate_hz, smooth_run)


@cache
def _loess_weights(size: int, degree: int) -> FloatArray:
    """The LOESS smoother matrix: row i turns a window's samples into the local fit's value at i."""
    weights = np.empty((size, size))
    for centre in range(size):
        distance = (np.arange(size) - centre) / max(centre, size - 1 - centre)
        root_weight = (1 - np.abs(distance) ** 3) ** 1.5
        design = np.vander(distance, degree + 1, increasing=True) * root_weight[:, None]
        weights[centre] = np.linalg.pinv(design)[0] * root_weight
    return weights
