"""How a signal repeats: its autocorrelation and its spectrum, both without the mean."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.signal import correlate, find_peaks, welch
from scipy.special import entr

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Segment
from harflow.core.warnings import warn

_SPECTRUM_WINDOW_S = 4.0


@register("extract")
def autocorrelation_peaks(
    segment: Segment, count: PositiveInt = 2, max_lag_s: PositiveFloat = 2.0
) -> dict[str, float]:
    """The lag and height of the first peaks of the autocorrelation, which is 1 at lag zero.

    Settings:
        count: The number of peaks.
        max_lag_s: The longest lag to search.
    """
    centred = segment.values - segment.values.mean()
    autocovariance = correlate(centred, centred, method="fft")[len(centred) - 1 :]
    autocovariance = autocovariance[: round(max_lag_s * segment.rate_hz) + 1]
    correlation = autocovariance / (autocovariance[0] or 1)
    lags = find_peaks(correlation, prominence=0.01)[0]
    return _numbered_peaks(count, lag_s=lags / segment.rate_hz, value=correlation[lags])


@register("extract")
def spectral_peaks(segment: Segment, count: PositiveInt = 10) -> dict[str, float]:
    """The frequency and power density of the highest peaks of the spectrum, highest first.

    Settings:
        count: The number of peaks.
    """
    frequency_hz, density = _spectrum(segment)
    peaks = find_peaks(density)[0]
    peaks = peaks[frequency_hz[peaks] <= segment.nyquist_hz]
    peaks = peaks[np.argsort(-density[peaks], kind="stable")]
    return _numbered_peaks(count, hz=frequency_hz[peaks], value=density[peaks])


@register("extract")
def spectral_energy(
    segment: Segment, bands: PositiveInt = 10, band_hz: PositiveFloat = 1.0
) -> dict[str, float]:
    """The power in equal bands from 0 Hz up. Bands above the Nyquist frequency are left out.

    Settings:
        bands: The number of bands.
        band_hz: The width of each band.
    """
    return band_powers(segment, [band * band_hz for band in range(bands + 1)])


@register("extract")
def band_powers(
    segment: Segment, edges_hz: Sequence[NonNegativeFloat] = (0.5, 1, 5, 10)
) -> dict[str, float]:
    """The power in bands that you choose. Bands above the Nyquist frequency are left out.

    Settings:
        edges_hz: The edges of the bands, in rising order.
    """
    frequency_hz, density = _spectrum(segment)
    band_index = np.searchsorted(edges_hz, frequency_hz + 1e-9, side="right") - 1
    powers = {}
    for band, (low_hz, high_hz) in enumerate(pairwise(edges_hz)):
        if (low_hz + high_hz) / 2 > segment.nyquist_hz:
            warn(
                f"the bands from {low_hz:g} to {edges_hz[-1]:g} Hz lie above the Nyquist "
                "frequency, and were left out"
            )
            break
        name = f"{low_hz:g}_{high_hz:g}_hz".replace(".", "p")
        powers[name] = float(density[band_index == band].sum() * frequency_hz[1])
    return powers


@register("extract")
def coefficient_sum(segment: Segment) -> float:
    """The sum of the spectrum's amplitudes."""
    frequency_hz, density = _spectrum(segment)
    return float(np.sqrt(density * frequency_hz[1]).sum())


@register("extract")
def spectral_entropy(segment: Segment) -> float:
    """The entropy of the power spectrum, in bits; 0 for a flat signal."""
    density = _spectrum(segment)[1]
    return float(entr(density / (density.sum() or 1)).sum() / np.log(2))


@lru_cache(maxsize=1)
def _spectrum(segment: Segment) -> tuple[FloatArray, FloatArray]:
    """Welch's density. Its window is fixed, so that a longer file does not resolve finer."""
    nfft = max(2, round(_SPECTRUM_WINDOW_S * segment.rate_hz))
    nperseg = min(nfft, len(segment.values))
    frequency_hz, density = welch(segment.values, segment.rate_hz, nperseg=nperseg, nfft=nfft)
    return frequency_hz, density


def _numbered_peaks(count: int, **measures: Array) -> dict[str, float]:
    """Name the peaks' measures `1.hz`, `1.value`, `2.hz` and so on; NaN for missing peaks."""
    return {
        f"{rank + 1}.{name}": float(values[rank]) if rank < len(values) else np.nan
        for rank in range(count)
        for name, values in measures.items()
    }
