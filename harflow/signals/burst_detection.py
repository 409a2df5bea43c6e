"""Events in a spectrogram, and the noise around them (Palipana et al. 2017, sections 5.2, 5.3)."""

from dataclasses import replace
from math import ceil

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from scipy import ndimage
from scipy.stats import median_abs_deviation

from harflow.core.burst_curve import burst_band, burst_curve
from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream
from harflow.core.warnings import warn
from harflow.signals.sampling import intervals

_QUIET_SHARE = 0.15
_STIRRING = 1 / 3  # Noise alone lifts a bin or two of the burst band over the threshold.
_SIDELOBES = 10**-3.5  # of a frame's strongest bin: a Hamming window leaks at -43 dB


@register("denoise")
def remove_noise(
    stream: Stream,
    k: NonNegativeFloat = 4.3,
    noise_hz: PositiveFloat = 200,
    above_quiet: PositiveFloat = 3,
    memory_s: PositiveFloat = 120,
    bridge_hz: NonNegativeFloat = 4,
    interval_s: PositiveFloat = 10,
) -> Stream:
    """Power in units of the noise threshold; zero under it, and apart from the body's region.

    The paper's threshold lies `k` deviations over the log magnitudes above `noise_hz`. Wavelets
    have emptied that band, so it is at least `above_quiet` times the power that the burst band has
    when it is quiet. Both look back over `memory_s`.
    """
    power, frequency_hz = stream.power().astype(float), np.abs(stream.doppler_hz)
    if frequency_hz.max() <= noise_hz:
        top_hz = round(frequency_hz.max(), -1) or round(frequency_hz.max())
        warn(
            f"a rate of about {2 * top_hz:g} Hz cannot show FallDeFi's bands above {top_hz:g} Hz: "
            f"bursts reach 25 Hz, falls 175 Hz, and noise is measured above {noise_hz:g} Hz; the "
            "recipe goes on with what exists"
        )
    band, tiny = burst_band(stream), np.finfo(np.float32).tiny
    levels, logs = power[:, band].mean(axis=1), np.log(power[:, frequency_hz > noise_hz] + tiny)
    for own, _ in intervals(stream.time_s, interval_s):
        since_s = stream.time_s[own.stop - 1] - memory_s
        past = slice(np.searchsorted(stream.time_s, since_s), own.stop)
        quiet = np.quantile(levels[past], _QUIET_SHARE)
        # A simulated signal can be perfectly still, which gives no level to go by.
        threshold = max(above_quiet * quiet, 1e-9 * levels[past].max(), tiny)
        power[own] /= max(threshold, _gaussian_threshold(logs[past][levels[past] <= quiet], k))

    above = (power >= 1) & (power >= _SIDELOBES * power.max(axis=1, keepdims=True))
    bridge = 1 + round(bridge_hz / abs(stream.doppler_hz[1] - stream.doppler_hz[0]))
    regions, _ = ndimage.label(ndimage.maximum_filter1d(above, bridge, axis=1))
    kept = above & np.isin(regions, regions[:, band][above[:, band]])
    return replace(stream, values=(power * kept).astype(np.float32), unit="1", channels=())


def _gaussian_threshold(logs: FloatArray, k: float) -> float:
    if not logs.size:
        return 0.0
    return float(np.exp(np.median(logs) + k * median_abs_deviation(logs, None, scale="normal")))


@register("segment")
def power_bursts(
    stream: Stream, join_s: NonNegativeFloat = 0.5, longest_s: PositiveFloat = 10
) -> list[tuple[float, float]]:
    """The events whose power burst curve passes its threshold, from the strongest.

    An event lasts while the curve is over a third of it, and over pauses of up to `join_s`.
    """
    curve, period_s = burst_curve(stream), 1 / stream.rate_hz
    active = np.flatnonzero(curve > _STIRRING)
    pauses = np.diff(stream.time_s[active]) > join_s + 1.01 * period_s
    longest = ceil(longest_s * stream.rate_hz)
    events = [
        event[first : first + longest]
        for event in np.split(active, np.flatnonzero(pauses) + 1)
        for first in range(0, len(event), longest)
    ]
    passed = [event for event in events if curve[event].max() > 1]
    passed.sort(key=lambda event: -curve[event].max())
    return [
        (stream.time_s[event[0]] - period_s / 2, stream.time_s[event[-1]] + period_s / 2)
        for event in passed
    ]
