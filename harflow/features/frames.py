"""Frame features, for sequence models: each gives a value for every short frame of a recording.

`edges_s` has the frames' limits. A frame without samples has NaN.
"""

import numpy as np
from pydantic import PositiveFloat

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.features.images import level_image
from harflow.features.micro_doppler import bandwidth_hz, centroid_hz, envelopes_hz


def frame_means(time_s: FloatArray, values: Array, edges_s: FloatArray) -> FloatArray:
    """The mean of each column in each frame, of shape (frame, column).

    A frame that falls between two samples takes the earlier one.
    """
    edge_rows = np.searchsorted(time_s, edges_s - 1e-9)
    first, stop = edge_rows[:-1], edge_rows[1:]
    steps_s = np.diff(time_s)
    no_gap_after = np.append(steps_s <= 2 * np.median(steps_s), False) if len(steps_s) else [False]
    first = first - ((first == stop) & (first > 0) & np.take(no_gap_after, first - 1))
    sums = np.cumulative_sum(values, axis=0, dtype=float, include_initial=True)
    with np.errstate(invalid="ignore"):
        return np.asarray((sums[stop] - sums[first]) / (stop - first)[:, None])


@register("frame")
def level(stream: Stream, edges_s: FloatArray) -> dict[str, FloatArray]:
    """The mean of each channel."""
    means = frame_means(stream.time_s, stream.curves(), edges_s)
    return dict(zip(stream.channels, means.T, strict=True))


@register("frame")
def slope(stream: Stream, edges_s: FloatArray) -> dict[str, FloatArray]:
    """How fast each channel rises, in its unit per second."""
    time_s = stream.time_s
    slopes = np.diff(stream.curves(), axis=0, prepend=stream.curves()[:1])
    slopes[1:] /= np.diff(time_s)[:, None]
    return dict(zip(stream.channels, frame_means(time_s, slopes, edges_s).T, strict=True))


@register("frame")
def ripple(
    stream: Stream, edges_s: FloatArray, floor: PositiveFloat = 0.01
) -> dict[str, FloatArray]:
    """The log of each channel's standard deviation, which shows motion faster than the frames.

    Settings:
        floor: Added to the standard deviation before the log is taken.
    """
    centred = stream.curves() - stream.curves()[0]
    mean = frame_means(stream.time_s, centred, edges_s)
    mean_square = frame_means(stream.time_s, centred**2, edges_s)
    log_std = np.log(np.sqrt(np.maximum(mean_square - mean**2, 0)) + floor)
    return dict(zip(stream.channels, log_std.T, strict=True))


@register("frame")
def doppler_curves(stream: Stream, edges_s: FloatArray) -> dict[str, FloatArray]:
    """A spectrogram's centroid, bandwidth and envelopes, and four moments of its levels in dB."""
    levels = level_image(stream)
    std = levels.std(axis=1)
    z_scores = (levels - levels.mean(axis=1, keepdims=True)) / np.maximum(std, 1e-6)[:, None]
    skewness, kurtosis = np.vecdot(z_scores**2, [z_scores, z_scores**2]) / levels.shape[1]
    curves = {"centroid": centroid_hz(stream), "bandwidth": bandwidth_hz(stream)}
    curves |= envelopes_hz(stream) | {"mean": levels.mean(axis=1), "std": std}
    curves |= {"skewness": np.arcsinh(skewness), "kurtosis": np.log1p(kurtosis)}
    means = frame_means(stream.time_s, np.column_stack(list(curves.values())), edges_s)
    return dict(zip(curves, means.T, strict=True))
