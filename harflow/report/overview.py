"""One panel that shows what a recording's signal did, however long the recording is."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from harflow.core.lazy_array import blocks, is_large, sample_rows
from harflow.core.streams import INERTIAL, FloatArray, Stream, kind_of
from harflow.core.warnings import suppress_warnings
from harflow.report.panels import Panel, panels

_MOTION_WINDOW_S = 0.5
_MIN_MOTION_SAMPLES = 8


@dataclass(frozen=True)
class Signals:
    """The `names` of each recording's streams, and a way to `read` one of a recording's."""

    names: Mapping[str, Collection[str]]
    read: Callable[[str, str], Stream]

    def main(self, recording: str) -> Stream:
        return main_stream(self.names[recording], partial(self.read, recording))


def main_stream(names: Collection[str], read: Callable[[str], Stream]) -> Stream:
    """Pick the stream that shows most: the accelerometer that moves most, or else a radio."""
    accelerometers = [read(name) for name in sorted(names) if kind_of(name) == "acc"]
    if accelerometers:
        return max(accelerometers, key=lambda stream: sample_rows(stream.values).std(axis=0).sum())
    return read(min(names, key=lambda name: (kind_of(name) in INERTIAL, name)))


def overview(stream: Stream) -> Panel:
    """Show curves as they are, and a radio as its Doppler spectrum.

    A radio's capture that is too large for memory is shown by how much its amplitude varies.
    """
    if stream.channels or stream.doppler_hz or not is_large(stream.values.shape):
        with suppress_warnings():
            shown = panels(replace(stream, values=np.asarray(stream.values)))
        if shown:
            return shown[-1]
    return Panel(f"{stream.name}: how much the amplitude varies", "motion", _motion(stream))


def _motion(stream: Stream) -> Stream:
    size = max(_MIN_MOTION_SAMPLES, round(_MOTION_WINDOW_S * stream.rate_hz))
    times_s: list[float] = []
    levels: list[float] = []
    for rows, values in blocks(stream.values):
        amplitudes = np.nan_to_num(np.abs(values)).reshape(len(values), -1)
        times_s.extend(stream.time_s[rows][::size])
        levels += (_variation(amplitudes[first:][:size]) for first in range(0, len(values), size))
    rate_hz = stream.rate_hz / size
    curve = np.array(levels)[:, None]
    return Stream(stream.name, "", np.array(times_s), curve, rate_hz, rate_hz / 2, ("motion",))


def _variation(amplitudes: FloatArray) -> float:
    """Each sample counts against its own level, as a card's gain jumps between packets."""
    if amplitudes.shape[1] > 1:
        amplitudes = amplitudes / (amplitudes.mean(axis=1, keepdims=True) + 1e-30)
    return float(amplitudes.std(axis=0).mean())
