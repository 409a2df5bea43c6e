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
    """Remove the noise from a spectrogram, as FallDeFi does.

    Power is divided by a noise threshold. It is set to zero where it is below that threshold, or is
    not connected to the body's motion at 5 to 25 Hz.

    Settings:
        k: The threshold lies this many standard deviations above the log power of the noise.
        noise_hz: The noise is measured above this frequency.
        above_quiet: The threshold is at least this many times the power at 5 to 25 Hz in quiet
            moments, because `wavelet_denoise` leaves little noise to measure.
        memory_s: How far back the noise and the quiet moments are measured.
        bridge_hz: Power within this distance of the body's motion still counts as connected.
        interval_s: How often the threshold is estimated again.
    """
    power = stream.power().astype(float)
    frequency_hz = np.abs(stream.doppler_hz)
    if frequency_hz.max() <= noise_hz:
        max_hz = round(frequency_hz.max(), -1) or round(frequency_hz.max())
        warn(
            f"a rate of about {2 * max_hz:g} Hz cannot show FallDeFi's bands above {max_hz:g} Hz: "
            f"bursts reach 25 Hz, falls 175 Hz, and noise is measured above {noise_hz:g} Hz; only "
            "the lower frequencies were used"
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
    """Detect events as bursts of power at 5 to 25 Hz, strongest first.

    This detector needs `remove_noise` among the denoising steps. An event must exceed the noise
    threshold, and lasts while it stays above a third of that threshold.

    Settings:
        join_s: An event continues through pauses up to this long.
        longest_s: A longer event is split into pieces of this length.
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
