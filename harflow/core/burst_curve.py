"""The power burst curve, by which events are found and described (Palipana et al. 2017, 5.3)."""

import numpy as np

from harflow.core.errors import UnusableStreamError
from harflow.core.streams import Array, FloatArray, Stream

_BAND_HZ = 5, 25  # where the trunk of a falling body echoes most


def burst_band(stream: Stream) -> Array:
    frequency_hz = np.abs(stream.doppler_hz)
    band = (_BAND_HZ[0] - 0.1 <= frequency_hz) & (frequency_hz <= _BAND_HZ[1])
    if not band.any():
        raise UnusableStreamError(
            f"its sample rate is too low to show bursts at {_BAND_HZ[0]} Hz and above"
        )
    return np.asarray(band)


def burst_curve(stream: Stream) -> FloatArray:
    """Equation 5 over equation 6, of power in units of the noise threshold: 1 is the threshold."""
    return np.asarray(np.sqrt(stream.power()[:, burst_band(stream)]).mean(axis=1), float)
