"""The features of the integrated range-Doppler map (Li 2021, table 4.1, numbers 70 to 72)."""

import numpy as np

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Stream
from harflow.features.images import weighted_mean

# A cell holds noise if it is 30 dB under the strongest, or not well above the median one.
_SHARE_OF_PEAK, _ABOVE_MEDIAN = 1e-3, 4


@register("extract")
def range_doppler(stream: Stream) -> dict[str, float]:
    """The mean velocity, range and spread of range in a segment's summed range-Doppler map.

    `velocity` is the mean of each range's largest Doppler shift, in Hz. `displacement` and
    `dispersion` are the means of each Doppler bin's range and of its spread, in metres. Cells of
    noise are ignored. It needs `micro_doppler` with `keep_maps: true`.
    """
    if stream.range_doppler is None:
        raise InputError(
            f"range_doppler needs the maps of {stream.name}. Use it on an FMCW or UWB radar, and "
            f"set denoise.{stream.kind}.micro_doppler.keep_maps=true."
        )
    maps = stream.range_doppler.between(stream.time_s[0], stream.end_s)
    power = maps.values.sum(axis=0, dtype=float)
    is_echo = power > max(_SHARE_OF_PEAK * power.max(), _ABOVE_MEDIAN * np.median(power))
    if not is_echo.any():
        return {}
    fastest_hz = np.max(is_echo.T * np.abs(maps.doppler_hz), axis=1)[is_echo.any(axis=0)]
    echoes = (power * is_echo)[is_echo.any(axis=1)]
    range_m = np.array(maps.range_m)
    centre_m = weighted_mean(range_m, echoes)
    spread_m = np.sqrt(weighted_mean((range_m - centre_m[:, None]) ** 2, echoes))
    return {
        "velocity": fastest_hz.mean(),
        "displacement": centre_m.mean(),
        "dispersion": spread_m.mean(),
    }
