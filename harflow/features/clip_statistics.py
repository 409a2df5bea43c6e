"""Plain statistics of a clip's curves: how large they are and when, their rhythm, their ties."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal.windows import hann

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.features.clips import clip_motion, progress, select_curves
from harflow.signals.curves import smooth

_MAX_CURVES = 32
_QUANTILES = np.array([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
# Stretches of the activity, as shares of all its motion.
_CORE = 0.02, 0.98
_STRETCHES = (0, 1), (0, 0.5), (0.25, 0.75), (0.5, 1), (0, 0.25), (0.75, 1)
_WINDOW = 64  # samples, which is 2.6 s of curves
_BAND_STARTS = 0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 22  # in bins of that window


@register("frame")
def clip_statistics(
    stream: Stream, edges_s: FloatArray, curves: Sequence[str] = ("*",)
) -> dict[str, Array]:
    """Quantiles, band powers and correlations of a whole clip's curves.

    Quantiles are taken for several parts of the activity. The step gives features only where a clip
    is one frame, as `frames.whole_clips` makes it.

    Settings:
        curves: Patterns for the names of the curves to use.
    """
    # The curves have a fixed scale, so fixed factors make the four kinds of statistic vary alike.
    if not np.isinf(edges_s[-1]):
        return {}
    values = select_curves(stream, curves, "clip_statistics.curves").astype(float)
    values = values[:, :: ceil(values.shape[1] / _MAX_CURVES)]
    motion = clip_motion(stream)
    core = _stretch(progress(motion), *_CORE)
    values, motion = values[core], motion[core]
    slow = smooth(values, 0.4, stream.rate_hz)
    powers = _band_powers(values)
    parts = [
        1.5 * _quantiles(values, slow, progress(np.sqrt(motion)), stream.rate_hz),
        0.45 * np.log(powers),
        11 * np.sqrt(powers / powers.sum(axis=0)),
        3.6 * np.array([_correlations(values), _correlations(values - slow)]),
    ]
    scaled = [part.ravel() / np.sqrt(max(part.size, 1)) for part in parts]
    return {"values": np.concatenate(scaled, dtype=np.float32)[None]}


def _stretch(shares: Array, start: float, stop: float) -> slice:
    """The samples in which this part of the motion happens. There is at least one."""
    first = min(int(np.searchsorted(shares, start)), len(shares) - 1)
    return slice(first, max(int(np.searchsorted(shares, stop)), first + 1))


def _quantiles(curves: Array, slow: Array, shares: Array, rate_hz: float) -> Array:
    """Of the curves, their steps, their slow part and the size of their fast part."""
    steps = np.diff(curves, axis=0, prepend=curves[:1])
    fast = smooth(np.abs(curves - smooth(curves, 0.2, rate_hz)), 0.2, rate_hz)
    series = np.hstack([curves, steps, slow, fast])
    ordered = (np.sort(series[_stretch(shares, *ends)], axis=0) for ends in _STRETCHES)
    quantiles = [rows[np.rint(_QUANTILES * (len(rows) - 1)).astype(int)] for rows in ordered]
    return np.asarray(np.arcsinh(np.array(quantiles) / 0.1))


def _band_powers(curves: Array) -> Array:
    """Welch's estimate, in the shape (band, curve)."""
    size = min(_WINDOW, len(curves))
    windows = sliding_window_view(curves, size, axis=0)[:: max(1, size // 4)]
    taper = hann(size + 2)[1:-1]
    spectra = np.fft.rfft((windows - windows.mean(axis=2, keepdims=True)) * taper, _WINDOW)
    powers = np.mean(np.abs(spectra) ** 2, axis=0).T / np.sum(taper**2)
    return np.asarray(np.add.reduceat(powers, _BAND_STARTS) + 1e-6)


def _correlations(curves: Array) -> Array:
    centred = curves - curves.mean(axis=0)
    scaled = centred / (np.linalg.norm(centred, axis=0) + 1e-6)
    return np.asarray((scaled.T @ scaled)[np.triu_indices(curves.shape[1], 1)])
