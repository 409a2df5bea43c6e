"""The panels that show a stream: its curves, or heatmaps of power over time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from harflow.core.errors import UnusableStreamError
from harflow.core.streams import Array, FloatArray, Stream
from harflow.signals.csi import csi_ratio, principal_component
from harflow.signals.doppler import spectrogram
from harflow.signals.radar import micro_doppler, moving_target_filter, range_time
from harflow.signals.radar_frames import has_bursts

_COLUMNS = 1000
_CLUTTER_WINDOW_S = 2  # An echo that lasts this long is furniture.
_MAX_DOPPLER_HZ = {"csi": 100, "fmcw": 300, "cw": 400}
_LONG_STREAM_SAMPLES = 200_000  # Past this, only a few channels are used.


@dataclass(frozen=True)
class Panel:
    """The curves of `stream`, or, if `rows` gives their positions, a heatmap of its power."""

    title: str
    y_label: str
    stream: Stream
    rows: Array | None = None
    dynamic_range_db: float = 40


def panels(stream: Stream) -> list[Panel]:
    """Build a stream's panels. One without a clock is shown by sample, with no Doppler panel."""
    if stream.channels:
        return [Panel(stream.name, stream.unit, stream)]
    if stream.doppler_hz:
        return [_doppler_panel(stream)]
    result = []
    with suppress(UnusableStreamError):
        for panel in _csi_panels(stream) if stream.kind == "csi" else _radar_panels(stream):
            result.append(panel)
    return result


def _csi_panels(stream: Stream) -> Iterator[Panel]:
    """Yield the amplitude and Doppler panels of CSI.

    Each packet is shown against its own level, since the card's gain jumps between packets.
    """
    links = stream.values.reshape(*stream.values.shape[:2], -1)
    power = np.abs(links[..., np.isfinite(links[:, 0]).sum(axis=0).argmax()]) ** 2
    power /= power.mean(axis=1, keepdims=True) + np.finfo(np.float32).tiny
    title = f"{stream.name}: amplitude of one link, against its packet's mean"
    yield Panel(title, "subcarrier", replace(stream, values=power), np.arange(power.shape[1]), 20)

    n_subcarriers = 4 if len(power) > _LONG_STREAM_SAMPLES else 30
    subcarriers = slice(None, None, power.shape[1] // n_subcarriers or 1)
    if stream.values.shape[2] > 1:
        signal = csi_ratio(replace(stream, values=stream.values[:, subcarriers]))
    else:
        signal = replace(stream, values=np.sqrt(np.nan_to_num(power[:, subcarriers])))
    yield _motion_panel(principal_component(signal))


def _radar_panels(stream: Stream) -> Iterator[Panel]:
    echoes = range_time(stream)
    echoes = moving_target_filter(echoes) if has_bursts(echoes) else _without_furniture(echoes)
    moving = echoes.values
    power = np.abs(moving) ** 2
    if echoes.range_m:
        title = f"{stream.name}: echoes by range, without what stands still"
        yield Panel(title, "range (m)", replace(echoes, values=power), np.array(echoes.range_m))
    else:
        iq = np.column_stack([moving.real, moving.imag])
        yield Panel(stream.name, stream.unit, replace(stream, values=iq, channels=("I", "Q")))
    if stream.frame_hz:
        spectra = micro_doppler(echoes, overlap=0.8, padding=2)
        yield _doppler_panel(replace(spectra, values=spectra.power(), channels=()), np.inf)
        return
    n_ranges = 4 if len(power) > _LONG_STREAM_SAMPLES else 20
    strongest = np.argsort(power.mean(axis=0))[-n_ranges:]
    yield _motion_panel(replace(echoes, values=moving[:, strongest]))


def _without_furniture(echoes: Stream) -> Stream:
    window = round(_CLUTTER_WINDOW_S * echoes.rate_hz) if np.isfinite(echoes.rate_hz) else 20
    still = uniform_filter1d(echoes.values, max(window, 3), axis=0)
    return replace(echoes, values=echoes.values - still)


def _motion_panel(stream: Stream) -> Panel:
    if not np.isfinite(stream.rate_hz) or len(stream.time_s) < 20:
        raise UnusableStreamError
    hop_s = max(0.01, np.ptp(stream.time_s) / _COLUMNS)
    return _doppler_panel(spectrogram(stream, max(0.04, 5 / stream.rate_hz), hop_s))


def _doppler_panel(stream: Stream, widest_hz: float | None = None) -> Panel:
    doppler_hz = np.array(stream.doppler_hz)
    shown = np.abs(doppler_hz) <= (widest_hz or _MAX_DOPPLER_HZ.get(stream.kind, np.inf))
    title = f"{stream.name}: Doppler spectrum of what moves"
    narrowed = replace(stream, values=stream.values[:, shown])
    return Panel(title, "Doppler shift (Hz)", narrowed, doppler_hz[shown])


def columns(stream: Stream) -> tuple[FloatArray, Array]:
    """Average a stream in even columns of time. Return their edges and means; NaN in a gap."""
    edges_s = np.linspace(stream.time_s[0], stream.end_s, _COLUMNS + 1)
    first = np.searchsorted(stream.time_s, edges_s[:-1], side="right") - 1
    # reduceat gives an empty column the sample before it, which is what holds until the next.
    sums = np.add.reduceat(stream.values, first, axis=0, dtype=float)
    means = sums / np.maximum(np.diff(first, append=len(stream.time_s)), 1)[:, None]
    for run, following in pairwise(stream.runs()):
        from_s = stream.time_s[run][-1] + 1 / stream.rate_hz
        to_s = stream.time_s[following][0]
        means[(edges_s[:-1] >= from_s) & (edges_s[1:] <= to_s)] = np.nan
    return edges_s, means
