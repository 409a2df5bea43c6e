"""The spectrogram of the principal components (Palipana et al. 2017, sections 4.2 and 5.1)."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, PositiveFloat
from scipy import fft
from scipy.signal import get_window

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn
from harflow.signals.sampling import even_runs, intervals

_FEWEST_SAMPLES = 8  # in a window


@register("denoise")
def component_spectrogram(
    stream: Stream,
    captured: Annotated[float, Field(gt=0, le=1)] = 0.95,
    window_s: PositiveFloat = 0.512,
    hop_s: PositiveFloat = 0.256,
    interval_s: PositiveFloat = 10,
) -> Stream:
    """The mean spectrogram of the fewest components that hold `captured` of each link's variance.

    Each interval has its own components. A frame is projected as a whole, so it has no seam.
    """
    if np.iscomplexobj(stream.values):
        raise InputError("component_spectrogram needs real values. Put csi_amplitude before it.")
    size, hop = round(window_s * stream.rate_hz), max(1, round(hop_s * stream.rate_hz))
    if size < _FEWEST_SAMPLES:
        warn(f"the {window_s:g} s spectrogram window was widened to {_FEWEST_SAMPLES} samples")
        size = _FEWEST_SAMPLES
    window = get_window("hamming", size).astype(np.float32)
    window /= window.sum()
    times, powers = [], []
    for time_s, values in even_runs(stream, stream.rate_hz):
        links = values.reshape(len(values), -1, values.shape[-1])
        # Frames keep step with the recording's clock, wherever this stretch of it starts.
        centres = np.arange(size // 2, len(values) - (size - 1) // 2)
        centres = centres[np.rint(time_s[centres] * stream.rate_hz) % hop == 0]
        for own, basis in intervals(time_s, interval_s):
            starts = centres[(own.start <= centres) & (centres < own.stop)] - size // 2
            if len(starts):
                reached = links[starts[0] : starts[-1] + size].reshape(-1, values[0].size)
                components = _directions(links[basis], captured) @ reached.T
                times.append(time_s[starts + size // 2])
                powers.append(_mean_power(components, window, hop))
    if not times:
        raise UnusableStreamError("it is shorter than the spectrogram's window")
    return replace(
        stream,
        time_s=np.concatenate(times),
        values=np.concatenate(powers),
        rate_hz=stream.rate_hz / hop,
        nyquist_hz=stream.rate_hz / hop / 2,
        channels=(),
        doppler_hz=tuple(fft.rfftfreq(size, 1 / stream.rate_hz).tolist()),
    )


def _directions(links: Array, captured: float) -> Array:
    """A row for each chosen component, over the subcarriers of all links in turn."""
    _, count, width = links.shape
    centred, directions = links - links.mean(axis=0), []
    for link in range(count):
        own = centred[:, link]
        variances, vectors = np.linalg.eigh((own.T @ own).astype(float))
        held = np.cumsum(variances[::-1])
        kept = 1 + np.sum(held[:-1] < captured * held[-1])
        padding = link * width, (count - 1 - link) * width
        directions.append(np.pad(vectors[:, -kept:].T, [(0, 0), padding]))
    return np.concatenate(directions).astype(links.dtype)


def _mean_power(components: Array, window: Array, hop: int) -> Array:
    frames = sliding_window_view(components, len(window), axis=1)[:, ::hop]
    spectra = fft.rfft((frames - frames.mean(axis=2, keepdims=True)) * window)
    return np.asarray(np.mean(spectra.real**2 + spectra.imag**2, axis=0))
