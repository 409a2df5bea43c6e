"""Features of a spectrogram's transforms (Li 2021, table 4.1, numbers 24 to 69).

Each is scaled so that a longer file of the same motion gives the same value.
"""

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from scipy import fft
from scipy.linalg import solve_toeplitz

from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream
from harflow.features.images import image

_LEADING_VECTORS = 10
_CADENCE_STEP_HZ = 0.05
_LPC_STEP_S = 0.02


@register("extract")
def svd(stream: Stream, vectors: PositiveInt = 3) -> dict[str, float]:
    """The spectral (u) and temporal (v) singular vectors, each of mean square one."""
    temporal, _, spectral = np.linalg.svd(image(stream), full_matrices=False)
    # A pair's sign is arbitrary. This one makes its largest spectral entry positive.
    signs = np.sign(spectral[np.arange(len(spectral)), np.abs(spectral).argmax(axis=1)])
    found: dict[str, float] = {}
    for side, matrix in (("u", spectral.T), ("v", temporal)):
        scaled = matrix * signs * np.sqrt(len(matrix))
        for rank, vector in enumerate(scaled.T[:vectors], start=1):
            # Its standard deviation would follow from its mean, so that of its size is taken.
            found |= {f"{side}{rank}.mean": vector.mean(), f"{side}{rank}.std": abs(vector).std()}
        leading = np.abs(scaled[:, :_LEADING_VECTORS])
        found[f"{side}.sum"] = leading.mean(axis=0).sum()
        found[f"{side}.diagonal"] = leading.diagonal().mean()
    return found


@register("extract")
def dct(stream: Stream, count: PositiveInt = 10) -> dict[str, float]:
    """The lowest coefficients of the two-dimensional cosine transform, as `<time>_<Doppler>`."""
    levels = image(stream)
    coefficients = fft.dctn(levels, norm="ortho") / np.sqrt(levels.size)
    places = sorted(np.ndindex(*np.minimum(levels.shape, count)), key=sum)[:count]
    return {f"{row}_{column}": coefficients[row, column] for row, column in places}


@register("extract")
def lpc(stream: Stream, order: PositiveInt = 10) -> dict[str, float]:
    """The weights that predict each Doppler bin's level from its last ones, 20 ms apart."""
    levels = image(stream)[:: max(1, round(_LPC_STEP_S * stream.rate_hz))]
    levels = levels - levels.mean(axis=0)
    if len(levels) <= order or not levels.any():
        return {}
    products = [np.sum(levels[lag:] * levels[: len(levels) - lag]) for lag in range(order + 1)]
    weights = solve_toeplitz(products[:-1], products[1:])
    return {str(lag): weight for lag, weight in enumerate(weights, start=1)}


def cadence_velocity(stream: Stream, fastest_hz: float) -> tuple[FloatArray, FloatArray]:
    """Cadences, and how strongly each Doppler bin's level swings at each."""
    cadence_hz = np.arange(0, min(fastest_hz, stream.rate_hz / 2), _CADENCE_STEP_HZ)
    levels = image(stream) - image(stream).mean(axis=0)
    waves = np.exp(-2j * np.pi * np.outer(cadence_hz, stream.time_s - stream.time_s[0]))
    return cadence_hz, 2 * np.abs(waves @ levels) / len(levels)


@register("extract")
def cadence(stream: Stream, fastest_hz: PositiveFloat = 5) -> dict[str, float]:
    """The step rate in the cadence-velocity diagram, and the Doppler shifts that swing at it."""
    cadence_hz, diagram = cadence_velocity(stream, fastest_hz)
    step, doppler_hz = diagram.mean(axis=1).argmax(), np.array(stream.doppler_hz)
    peaks = diagram[step]
    within = np.flatnonzero(peaks >= peaks.min() + 0.05 * np.ptp(peaks))
    band = slice(within[0], within[-1] + 1)
    return {
        "step_hz": cadence_hz[step],
        "amplitude": peaks.mean(),
        "lower_hz": doppler_hz[within[0]],
        "upper_hz": doppler_hz[within[-1]],
        "peak": peaks.max(),
        "energy": float(np.trapezoid(peaks[band], doppler_hz[band])),
        "doppler_hz": doppler_hz[peaks.argmax()],
    }


@register("extract")
def cepstrum(stream: Stream) -> dict[str, float]:
    """Of the size, in decades, of each frame's inverse transform of its log power."""
    sizes = np.log10(np.abs(fft.ifft(image(stream), axis=1)) + 1e-6)
    return {"mean": sizes.mean(), "std": sizes.std(), "min": sizes.mean(axis=0).min()}
