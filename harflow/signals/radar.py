"""From a radar's samples to its micro-Doppler spectrogram (Li 2021, chapter 3)."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from scipy import fft
from scipy.constants import speed_of_light
from scipy.signal import butter, hilbert

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.core.warnings import warn
from harflow.signals import radar_frames
from harflow.signals.filters import zero_phase
from harflow.signals.sampling import even_runs, map_runs

_TRACK_CHANNELS = ("velocity", "displacement", "dispersion")
_MIN_WINDOW_SAMPLES = 8
_FRAME_BATCH_SIZE = 100
_WIDEST_CARRIER_HZ = 5.8e9
_MAP_S = 0.4


@register("denoise")
def range_time(
    stream: Stream, nearest_m: NonNegativeFloat = 0, farthest_m: PositiveFloat | None = None
) -> Stream:
    """Turn a radar's raw samples into complex echoes by range.

    The phase of an echo advances as its target approaches.

    Settings:
        nearest_m: Drop the echoes from nearer than this.
        farthest_m: Drop the echoes from farther than this. `null` sets no limit.
    """
    values = stream.values
    range_m = np.array(stream.range_m)
    if stream.kind == "cw":
        return replace(stream, values=values.conj())
    if stream.bandwidth_hz and not stream.range_m:
        sweeps = values - values.mean(axis=1, keepdims=True)
        window = np.hamming(sweeps.shape[1]).astype(np.float32)
        bin_count = stream.range_bins or sweeps.shape[1] // 2
        values = fft.fft(sweeps * window, axis=1)[:, :bin_count].conj()
        range_m = np.arange(values.shape[1]) * speed_of_light / (2 * stream.bandwidth_hz)
    elif not stream.range_m:
        raise InputError(
            "range_time needs a radar's raw samples. "
            f"Make it the first step under denoise.{stream.kind}."
        )
    elif not np.iscomplexobj(values):
        values = hilbert(values, axis=1)
    kept = (range_m >= nearest_m) & (range_m <= (farthest_m or np.inf))
    if not kept.any():
        raise UnusableStreamError("none of its range bins lies between nearest_m and farthest_m")
    return replace(stream, values=values[:, kept], range_m=tuple(range_m[kept].tolist()))


@register("denoise")
def moving_target_filter(
    stream: Stream, cutoff_hz: PositiveFloat = 3.75, order: PositiveInt = 4
) -> Stream:
    """Remove the echoes of walls and furniture, with a Butterworth high-pass filter.

    If the radar sends its sweeps in bursts, which are too short to filter, the mean of each burst
    is subtracted instead.

    Settings:
        cutoff_hz: The cut-off frequency.
        order: The order of the filter.
    """
    stream = _thin_short_bursts(stream)
    if radar_frames.has_bursts(stream):
        return radar_frames.without_burst_means(stream)
    if cutoff_hz > stream.rate_hz / 10:
        warn(
            f"the moving-target filter's {cutoff_hz:g} Hz cut-off was lowered to a tenth of the "
            "sample rate"
        )
        cutoff_hz = stream.rate_hz / 10
    sections = butter(order, cutoff_hz, "highpass", fs=stream.rate_hz, output="sos")
    # With odd padding, the last echo of a moving target would look like a wall.
    return zero_phase(stream, sections, cutoff_hz, padding="even")


@register("denoise")
def micro_doppler(
    stream: Stream,
    window_s: PositiveFloat = 0.2,
    overlap: Annotated[float, Field(ge=0, lt=1)] = 0.95,
    padding: PositiveInt = 4,
    widest_hz: PositiveFloat = 250,
    keep_maps: bool = False,
) -> Stream:
    """Compute a radar's spectrogram, by summing its range-Doppler maps over range.

    Three curves keep what the sum loses: `velocity` is the largest Doppler shift at any range, and
    `displacement` and `dispersion` are the mean and spread of the range. A stream that is already a
    spectrogram is left as it is.

    Settings:
        window_s: The length of the window. If the radar sends its sweeps in bursts, a window stays
            within one burst.
        overlap: The fraction by which consecutive windows overlap.
        padding: Each window is padded with zeros to this many times its length.
        widest_hz: The largest Doppler shift to keep. Radars that send bursts have much higher
            carriers, so for them it stands for the speed that has this shift at 5.8 GHz.
        keep_maps: Also keep the maps, each summed over 0.4 s, for the feature `range_doppler`.
    """
    if stream.doppler_hz:
        return stream
    stream = _thin_short_bursts(stream)
    if stream.frame_hz and stream.carrier_hz:
        widest_hz *= stream.carrier_hz / _WIDEST_CARRIER_HZ
    window_size = round(window_s * stream.rate_hz)
    if window_size < _MIN_WINDOW_SAMPLES:
        warn(
            f"the {window_s:g} s micro-Doppler window was widened to {_MIN_WINDOW_SAMPLES} samples"
        )
        window_size = _MIN_WINDOW_SAMPLES
    hop = max(1, round(window_size * (1 - overlap)))
    if not radar_frames.has_bursts(stream):
        runs = even_runs(stream, stream.rate_hz)
        return _spectrogram(stream, runs, window_size, hop, padding, widest_hz, keep_maps)

    bursts = radar_frames.find_bursts(stream)
    window_size = min(window_size, bursts.size)
    windows_per_burst = (bursts.size - window_size) // hop + 1
    rate_hz = windows_per_burst * bursts.frame_hz
    runs = bursts.filled(stream)
    spectra = _spectrogram(stream, runs, window_size, hop, padding, widest_hz, keep_maps)
    spectra = replace(spectra, rate_hz=rate_hz, nyquist_hz=rate_hz / 2)
    return spectra if windows_per_burst == 1 else map_runs(spectra, rate_hz, lambda run: run)


def _thin_short_bursts(stream: Stream) -> Stream:
    """Keep one sweep of each burst that is too short for a spectrum. Frames are then slow time."""
    if not radar_frames.has_bursts(stream):
        return stream
    bursts = radar_frames.find_bursts(stream)
    if bursts.size >= _MIN_WINDOW_SAMPLES:
        return stream
    warn(
        f"radar frames of under {_MIN_WINDOW_SAMPLES} sweeps are too short to measure speed, so "
        "only the first sweep of each was used"
    )
    firsts = stream.rows(bursts.places == 0)
    return replace(firsts, rate_hz=bursts.frame_hz, nyquist_hz=bursts.frame_hz / 2)


def _spectrogram(
    stream: Stream,
    runs: Iterable[tuple[FloatArray, Array]],
    window_size: int,
    hop: int,
    padding: int,
    widest_hz: float,
    keep_maps: bool,
) -> Stream:
    doppler_hz = fft.fftshift(fft.fftfreq(padding * window_size, 1 / stream.rate_hz))
    in_band = np.abs(doppler_hz) <= widest_hz
    times, rows, summed_maps = [], [], []
    for time_s, values in runs:
        if len(values) < window_size:
            continue
        frames = sliding_window_view(values.reshape(len(values), -1), window_size, axis=0)[::hop]
        times.append(time_s[window_size // 2 :: hop][: len(frames)])
        for first in range(0, len(frames), _FRAME_BATCH_SIZE):
            maps = range_doppler(frames[first : first + _FRAME_BATCH_SIZE], padding)[..., in_band]
            rows.append(np.hstack([maps.sum(axis=1), _tracks(maps, doppler_hz[in_band], stream)]))
            if keep_maps and stream.range_m:
                summed_maps += _summed(times[-1][first : first + len(maps)], maps[..., ::padding])
    if not rows:
        raise UnusableStreamError("it is shorter than the micro-Doppler window")
    return replace(
        stream,
        time_s=np.concatenate(times),
        values=np.concatenate(rows).astype(np.float32),
        rate_hz=stream.rate_hz / hop,
        nyquist_hz=stream.rate_hz / hop / 2,
        doppler_hz=tuple(doppler_hz[in_band].tolist()),
        channels=_TRACK_CHANNELS if stream.range_m else (),
        range_m=(),
        frame_hz=None,
        range_doppler=_as_stream(summed_maps, doppler_hz[in_band][::padding], stream),
    )


def _summed(time_s: FloatArray, maps: FloatArray) -> list[tuple[float, FloatArray]]:
    """Sum the maps within each 0.4 s of the clock. Each sum has the mean of its times."""
    periods = time_s // _MAP_S
    parts = (periods == period for period in np.unique(periods))
    return [(time_s[part].mean(), maps[part].sum(axis=0).T) for part in parts]


def _as_stream(
    maps: list[tuple[float, FloatArray]], doppler_hz: FloatArray, echoes: Stream
) -> Stream | None:
    if not maps:
        return None
    time_s, power = map(np.array, zip(*maps, strict=True))
    axes: dict[str, Any] = {"doppler_hz": tuple(doppler_hz.tolist()), "range_m": echoes.range_m}
    return Stream(echoes.name, echoes.unit, time_s, power, 1 / _MAP_S, 0.5 / _MAP_S, **axes)


def range_doppler(frames: Array, padding: int) -> FloatArray:
    """Power of shape (frame, range, Doppler) from echoes of shape (frame, range, slow time)."""
    size = frames.shape[-1]
    windowed = (frames * np.hamming(size)).astype(np.complex64)
    return np.asarray(fft.fftshift(np.abs(fft.fft(windowed, padding * size)) ** 2, axes=-1))


def _tracks(maps: FloatArray, doppler_hz: FloatArray, stream: Stream) -> FloatArray:
    if not stream.range_m:
        return np.empty((len(maps), 0))
    range_power = maps.sum(axis=2) + np.finfo(np.float32).tiny
    range_m = np.array(stream.range_m)
    # A range with a hundredth of the strongest one's power holds noise, and not a limb.
    has_target = range_power >= range_power.max(axis=1, keepdims=True) / 100
    weights = has_target * range_power / np.sum(has_target * range_power, axis=1, keepdims=True)
    mean_m = weights @ range_m
    spread_m = np.sqrt(np.sum(weights * (range_m - mean_m[:, None]) ** 2, axis=1))
    shifts_hz = doppler_hz[maps.argmax(axis=2)] * has_target
    fastest_hz = shifts_hz[np.arange(len(maps)), np.abs(shifts_hz).argmax(axis=1)]
    return np.column_stack([fastest_hz, mean_m, spread_m])
