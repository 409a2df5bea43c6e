"""The spectrogram of the principal components (Palipana et al. 2017, sections 4.2 and 5.1)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, PositiveFloat, PositiveInt
from scipy import fft
from scipy.signal import get_window

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn
from harflow.signals.sampling import even_runs, intervals

_MIN_WINDOW_SAMPLES = 8


@register("denoise")
def component_spectrogram(
    stream: Stream,
    captured: Annotated[float, Field(gt=0, le=1)] = 0.95,
    window_s: PositiveFloat = 0.512,
    hop_s: PositiveFloat = 0.256,
    interval_s: PositiveFloat = 10,
    components: Annotated[Sequence[PositiveInt], Field(min_length=1)] | None = None,
) -> Stream:
    """Compute the mean spectrogram of the leading principal components of each antenna link.

    Put `csi_amplitude` before it.

    Settings:
        captured: Keep the fewest components that explain this fraction of a link's variance.
        window_s: The length of the spectrogram's window.
        hop_s: The time between windows.
        interval_s: How often the components are estimated again.
        components: Keep the components of these ranks instead, such as `[2, 3]`.
    """
    # A frame is projected as a whole, so it has no seam where the components change.
    if np.iscomplexobj(stream.values):
        raise InputError("component_spectrogram needs real values. Put csi_amplitude before it.")
    window_size = round(window_s * stream.rate_hz)
    hop = max(1, round(hop_s * stream.rate_hz))
    if window_size < _MIN_WINDOW_SAMPLES:
        warn(f"the {window_s:g} s spectrogram window was widened to {_MIN_WINDOW_SAMPLES} samples")
        window_size = _MIN_WINDOW_SAMPLES
    window = get_window("hamming", window_size).astype(np.float32)
    window /= window.sum()
    times, powers = [], []
    for time_s, values in even_runs(stream, stream.rate_hz):
        links = values.reshape(len(values), -1, values.shape[-1])
        # Align frames to the recording's clock, wherever this run starts.
        centres = np.arange(window_size // 2, len(values) - (window_size - 1) // 2)
        centres = centres[np.rint(time_s[centres] * stream.rate_hz) % hop == 0]
        for interval, fit_rows in intervals(time_s, interval_s):
            starts = (
                centres[(interval.start <= centres) & (centres < interval.stop)] - window_size // 2
            )
            if len(starts):
                samples = links[starts[0] : starts[-1] + window_size].reshape(-1, values[0].size)
                projected = _principal_axes(links[fit_rows], captured, components) @ samples.T
                times.append(time_s[starts + window_size // 2])
                powers.append(_mean_power(projected, window, hop))
    if not times:
        raise UnusableStreamError("it is shorter than the spectrogram's window")
    return replace(
        stream,
        time_s=np.concatenate(times),
        values=np.concatenate(powers),
        rate_hz=stream.rate_hz / hop,
        nyquist_hz=stream.rate_hz / hop / 2,
        channels=(),
        doppler_hz=tuple(fft.rfftfreq(window_size, 1 / stream.rate_hz).tolist()),
    )


def _principal_axes(links: Array, variance_share: float, ranks: Sequence[int] | None) -> Array:
    """The leading principal axes of each link, as rows over the subcarriers of all links."""
    n_rows, n_links, n_subcarriers = links.shape
    if ranks and max(ranks) > n_subcarriers:
        raise UnusableStreamError(f"it has fewer than {max(ranks)} subcarriers")
    # As a product, this sum takes a sixth of the time of NumPy's own along the first axis.
    totals = np.ones(n_rows, links.dtype) @ links.reshape(n_rows, -1)
    centred = links - totals.reshape(n_links, -1) / n_rows
    axes = []
    for link in range(n_links):
        link_values = centred[:, link]
        variances, vectors = np.linalg.eigh((link_values.T @ link_values).astype(float))
        explained = np.cumsum(variances[::-1])
        n_components = 1 + np.sum(explained[:-1] < variance_share * explained[-1])
        kept = np.negative(ranks) if ranks else np.arange(-n_components, 0)
        link_axes = np.zeros((len(kept), n_links, n_subcarriers), links.dtype)
        link_axes[:, link] = vectors[:, kept].T
        axes.append(link_axes.reshape(len(kept), -1))
    return np.concatenate(axes)


def _mean_power(components: Array, window: Array, hop: int) -> Array:
    frames = sliding_window_view(components, len(window), axis=1)[:, ::hop]
    spectra = fft.rfft((frames - frames.mean(axis=2, keepdims=True)) * window)
    return np.asarray(np.mean(spectra.real**2 + spectra.imag**2, axis=0))
