"""RTFall's signals and events, as Palipana et al. (2017, section 8.4) built them."""

from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream
from harflow.core.warnings import warn
from harflow.signals.csi import keep_common_antennas
from harflow.signals.filters import zero_phase
from harflow.signals.sampling import intervals, map_runs
from harflow.signals.segmenters import moving_variance

_STILL_PHASE_S = 10
_QUIET_QUANTILE, _INTERVAL_S, _MEMORY_S = 0.15, 10, 120


@register("denoise")
def phase_difference(stream: Stream) -> Stream:
    """Reduce CSI to the first antenna's `amplitude`, and its `phase` relative to the second's.

    Both are taken over all subcarriers. The amplitude is divided by its packet's level. The phase
    is measured from its own ten-second mean, so that it does not wrap while nothing moves.
    """
    stream = keep_common_antennas(stream, "phase_difference")
    csi = stream.values[..., 0]
    if csi.shape[2] < 2:
        raise UnusableStreamError("the phase difference needs two receive antennas")
    sizes = np.abs(csi)
    amplitude = sizes[..., 0].mean(axis=1) / (sizes.mean(axis=(1, 2)) + np.finfo(np.float32).tiny)
    turn = np.exp(1j * np.angle(np.vecdot(csi[..., 1], csi[..., 0])))
    still = uniform_filter1d(turn, round(_STILL_PHASE_S * stream.rate_hz))
    values = np.column_stack([amplitude, np.angle(turn * still.conj())]).astype(float)
    return replace(stream, values=values, unit="1", channels=("amplitude", "phase"))


@register("denoise")
def phase_activity(
    stream: Stream,
    low_hz: PositiveFloat = 5,
    high_hz: PositiveFloat = 10,
    window_s: PositiveFloat = 1,
    above_quiet: PositiveFloat = 3,
) -> Stream:
    """Add two channels that exceed 1 during motion. Put `phase_difference` before it.

    `activity` is the moving standard deviation of the phase, and `band_activity` is that of the
    band-pass filtered phase. Each is divided by its threshold.

    Settings:
        low_hz: The lower edge of the band.
        high_hz: The upper edge of the band.
        window_s: The window of the moving standard deviation.
        above_quiet: A threshold is this many times the quiet level of the last two minutes.
    """
    if stream.channels != ("amplitude", "phase"):
        raise InputError(
            "phase_activity needs phase_difference before it. "
            f"Add that step under denoise.{stream.kind}."
        )
    nyquist_hz = min(stream.nyquist_hz, stream.rate_hz / 2)
    if low_hz >= 0.95 * nyquist_hz:
        raise UnusableStreamError(
            f"its sample rate is too low to show frequencies from {low_hz:g} Hz up"
        )
    if high_hz > 0.95 * nyquist_hz:
        warn(
            f"the sample rate is too low for the {high_hz:g} Hz edge of the band-pass filter, "
            "so that edge was left out"
        )
        sections = butter(4, low_hz, "highpass", fs=stream.rate_hz, output="sos")
    else:
        sections = butter(4, [low_hz, high_hz], "bandpass", fs=stream.rate_hz, output="sos")
    stream = map_runs(stream, stream.rate_hz, lambda run: run)
    curves = [stream.values]
    for signal in stream, zero_phase(stream, sections, low_hz):
        phase = replace(signal, values=signal.values[:, 1:], channels=("phase",))
        variance = moving_variance(phase, window_s)
        curves.append(_over_quiet(stream.time_s, np.sqrt(variance)) / above_quiet)
    channels = *stream.channels, "activity", "band_activity"
    return replace(stream, values=np.column_stack(curves), channels=channels)


def _over_quiet(time_s: FloatArray, deviation: FloatArray) -> FloatArray:
    relative = np.empty_like(deviation)
    for interval, _ in intervals(time_s, _INTERVAL_S):
        since_s = time_s[interval.stop - 1] - _MEMORY_S
        history = deviation[np.searchsorted(time_s, since_s) : interval.stop]
        # A simulated signal can be perfectly still, which gives no level to go by.
        quiet = max(np.quantile(history, _QUIET_QUANTILE), 1e-3 * history.max(), 1e-9)
        relative[interval] = deviation[interval] / quiet
    return relative


@register("segment")
def motion_ends(
    stream: Stream,
    join_s: NonNegativeFloat = 0.5,
    before_s: PositiveFloat = 3,
    after_s: PositiveFloat = 1,
) -> list[tuple[float, float]]:
    """Detect events as the seconds around each moment at which motion ends, briskest first.

    This detector needs `phase_activity` among the denoising steps. Events do not overlap, and each
    stops where the next motion starts.

    Settings:
        join_s: A pause up to this long does not end the motion.
        before_s: How long before the end of the motion an event starts.
        after_s: How long after the end of the motion an event stops.
    """
    if "activity" not in stream.channels:
        raise InputError(
            f"motion_ends needs phase_activity under denoise.{stream.kind}. Add that step."
        )
    curves = dict(zip(stream.channels, stream.curves().T, strict=True))
    active_s = stream.time_s[curves["activity"] > 1]
    pauses_s = np.diff(active_s, append=np.inf)
    is_end = pauses_s > join_s + 1.5 / stream.rate_hz
    stops_s = (active_s + np.minimum(pauses_s, after_s))[is_end]
    starts_s = np.maximum(active_s[is_end] - before_s, np.append(0, stops_s[:-1]))

    def briskness(event: tuple[float, float]) -> float:
        return float(curves["band_activity"][slice(*np.searchsorted(stream.time_s, event))].max())

    return sorted(zip(starts_s, stops_s, strict=True), key=briskness, reverse=True)
