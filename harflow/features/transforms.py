"""Features of a spectrogram's transforms (Li 2021, table 4.1, numbers 24 to 69).

Each is scaled so that a longer file of the same motion gives the same value.
"""

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from scipy import fft
from scipy.linalg import solve_toeplitz

from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream
from harflow.features.images import level_image

_LEADING_VECTORS = 10
_CADENCE_STEP_HZ = 0.05
_LPC_STEP_S = 0.02


@register("extract")
def svd(stream: Stream, vectors: PositiveInt = 3) -> dict[str, float]:
    """Statistics of the spectrogram's spectral (u) and temporal (v) singular vectors.

    Each vector is scaled to a mean square of one.

    Settings:
        vectors: How many leading vectors of each kind get a mean and a standard deviation.
    """
    temporal, _, spectral = np.linalg.svd(level_image(stream), full_matrices=False)
    # A pair's sign is arbitrary. This one makes its largest spectral entry positive.
    signs = np.sign(spectral[np.arange(len(spectral)), np.abs(spectral).argmax(axis=1)])
    features: dict[str, float] = {}
    for side, matrix in (("u", spectral.T), ("v", temporal)):
        scaled = matrix * signs * np.sqrt(len(matrix))
        for rank, vector in enumerate(scaled.T[:vectors], start=1):
            # The vector's own deviation follows from its mean, so use that of its magnitude.
            features[f"{side}{rank}.mean"] = vector.mean()
            features[f"{side}{rank}.std"] = abs(vector).std()
        leading = np.abs(scaled[:, :_LEADING_VECTORS])
        features[f"{side}.sum"] = leading.mean(axis=0).sum()
        features[f"{side}.diagonal"] = leading.diagonal().mean()
    return features


@register("extract")
def dct(stream: Stream, count: PositiveInt = 10) -> dict[str, float]:
    """The lowest coefficients of the spectrogram's 2-D cosine transform, as `<time>_<Doppler>`.

    Settings:
        count: The number of coefficients.
    """
    levels = level_image(stream)
    coefficients = fft.dctn(levels, norm="ortho") / np.sqrt(levels.size)
    indices = sorted(np.ndindex(*np.minimum(levels.shape, count)), key=sum)[:count]
    return {f"{row}_{column}": coefficients[row, column] for row, column in indices}


@register("extract")
def lpc(stream: Stream, order: PositiveInt = 10) -> dict[str, float]:
    """The linear prediction coefficients of the Doppler bins' levels, at steps of 20 ms.

    Settings:
        order: The number of earlier steps that predict the next, and so of coefficients.
    """
    levels = level_image(stream)[:: max(1, round(_LPC_STEP_S * stream.rate_hz))]
    levels = levels - levels.mean(axis=0)
    if len(levels) <= order or not levels.any():
        return {}
    autocovariance = [
        np.sum(levels[lag:] * levels[: len(levels) - lag]) for lag in range(order + 1)
    ]
    weights = solve_toeplitz(autocovariance[:-1], autocovariance[1:])
    return {str(lag): weight for lag, weight in enumerate(weights, start=1)}


def cadence_velocity(stream: Stream, max_cadence_hz: float) -> tuple[FloatArray, FloatArray]:
    """The cadence-velocity diagram: cadences, and each Doppler bin's amplitude at each of them."""
    cadence_hz = np.arange(0, min(max_cadence_hz, stream.rate_hz / 2), _CADENCE_STEP_HZ)
    levels = level_image(stream) - level_image(stream).mean(axis=0)
    fourier_basis = np.exp(-2j * np.pi * np.outer(cadence_hz, stream.time_s - stream.time_s[0]))
    return cadence_hz, 2 * np.abs(fourier_basis @ levels) / len(levels)


@register("extract")
def cadence(stream: Stream, fastest_hz: PositiveFloat = 5) -> dict[str, float]:
    """The step rate in the cadence-velocity diagram, and the Doppler shifts that swing at it.

    Settings:
        fastest_hz: The highest step rate to search.
    """
    cadence_hz, diagram = cadence_velocity(stream, fastest_hz)
    step_bin = diagram.mean(axis=1).argmax()
    doppler_hz = np.array(stream.doppler_hz)
    amplitudes = diagram[step_bin]
    active_bins = np.flatnonzero(amplitudes >= amplitudes.min() + 0.05 * np.ptp(amplitudes))
    band = slice(active_bins[0], active_bins[-1] + 1)
    return {
        "step_hz": cadence_hz[step_bin],
        "amplitude": amplitudes.mean(),
        "lower_hz": doppler_hz[active_bins[0]],
        "upper_hz": doppler_hz[active_bins[-1]],
        "peak": amplitudes.max(),
        "energy": float(np.trapezoid(amplitudes[band], doppler_hz[band])),
        "doppler_hz": doppler_hz[amplitudes.argmax()],
    }


@register("extract")
def cepstrum(stream: Stream) -> dict[str, float]:
    """Statistics of the log10 magnitude of each frame's cepstrum (inverse FFT of log power)."""
    log_magnitudes = np.log10(np.abs(fft.ifft(level_image(stream), axis=1)) + 1e-6)
    return {
        "mean": log_magnitudes.mean(),
        "std": log_magnitudes.std(),
        "min": log_magnitudes.mean(axis=0).min(),
    }
