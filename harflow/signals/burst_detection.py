"""Noise removal and event detection in a spectrogram (Palipana et al. 2017, sections 5.2, 5.3)."""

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

_QUIET_QUANTILE = 0.15
_ACTIVITY_THRESHOLD = 1 / 3  # Noise alone lifts a bin or two of the burst band over the threshold.
_SIDELOBE_LEVEL = 10**-3.5  # of a frame's strongest bin: a Hamming window leaks at -43 dB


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
    """Divide power by the noise threshold; zero it below that and outside the body's region.

    The paper's threshold lies `k` deviations over the log magnitudes above `noise_hz`. Wavelets
    have emptied that band, so it is at least `above_quiet` times the power that the burst band has
    when it is quiet. Both look back over `memory_s`.
    """
    power = stream.power().astype(float)
    frequency_hz = np.abs(stream.doppler_hz)
    if frequency_hz.max() <= noise_hz:
        max_hz = round(frequency_hz.max(), -1) or round(frequency_hz.max())
        warn(
            f"a rate of about {2 * max_hz:g} Hz cannot show FallDeFi's bands above {max_hz:g} Hz: "
            f"bursts reach 25 Hz, falls 175 Hz, and noise is measured above {noise_hz:g} Hz; the "
            "recipe goes on with what exists"
        )
    band = burst_band(stream)
    tiny = np.finfo(np.float32).tiny
    band_power = power[:, band].mean(axis=1)
    noise_log_power = np.log(power[:, frequency_hz > noise_hz] + tiny)
    for interval, _ in intervals(stream.time_s, interval_s):
        since_s = stream.time_s[interval.stop - 1] - memory_s
        history = slice(np.searchsorted(stream.time_s, since_s), interval.stop)
        quiet_power = np.quantile(band_power[history], _QUIET_QUANTILE)
        # A simulated signal can be perfectly still, which gives no level to go by.
        threshold = max(above_quiet * quiet_power, 1e-9 * band_power[history].max(), tiny)
        quiet_log_power = noise_log_power[history][band_power[history] <= quiet_power]
        power[interval] /= max(threshold, _gaussian_threshold(quiet_log_power, k))

    above = (power >= 1) & (power >= _SIDELOBE_LEVEL * power.max(axis=1, keepdims=True))
    bridge_bins = 1 + round(bridge_hz / abs(stream.doppler_hz[1] - stream.doppler_hz[0]))
    regions, _ = ndimage.label(ndimage.maximum_filter1d(above, bridge_bins, axis=1))
    kept = above & np.isin(regions, regions[:, band][above[:, band]])
    return replace(stream, values=(power * kept).astype(np.float32), unit="1", channels=())


def _gaussian_threshold(log_power: FloatArray, k: float) -> float:
    if not log_power.size:
        return 0.0
    sigma = median_abs_deviation(log_power, None, scale="normal")
    return float(np.exp(np.median(log_power) + k * sigma))


@register("segment")
def power_bursts(
    stream: Stream, join_s: NonNegativeFloat = 0.5, longest_s: PositiveFloat = 10
) -> list[tuple[float, float]]:
    """Find the events whose power burst curve exceeds its threshold, strongest first.

    An event lasts while the curve is above a third of the threshold, and continues through pauses
    of up to `join_s`.
    """
    curve = burst_curve(stream)
    period_s = 1 / stream.rate_hz
    active = np.flatnonzero(curve > _ACTIVITY_THRESHOLD)
    is_pause = np.diff(stream.time_s[active]) > join_s + 1.01 * period_s
    max_frames = ceil(longest_s * stream.rate_hz)
    events = [
        event[first : first + max_frames]
        for event in np.split(active, np.flatnonzero(is_pause) + 1)
        for first in range(0, len(event), max_frames)
    ]
    detected = [event for event in events if curve[event].max() > 1]
    detected.sort(key=lambda event: -curve[event].max())
    return [
        (stream.time_s[event[0]] - period_s / 2, stream.time_s[event[-1]] + period_s / 2)
        for event in detected
    ]
