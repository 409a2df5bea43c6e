"""The slow time of a radar that sends a burst of sweeps in each frame, and then idles.

An echo's phase turns many times while the radar idles, so nothing is interpolated between bursts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from harflow.core.streams import Array, FloatArray, Stream
from harflow.core.warnings import warn

_MIN_SHARE = 0.75  # of a burst's sweeps


@dataclass(frozen=True)
class Bursts:
    """The `rows` of each burst in a stream, and each row's place among a burst's `size` sweeps."""

    rows: list[slice]
    places: Array
    size: int
    frame_hz: float

    def filled(self, stream: Stream) -> Iterator[tuple[FloatArray, Array]]:
        """Yield the times and values of each burst that is nearly whole, with 0 for lost sweeps."""
        usable = [rows for rows in self.rows if rows.stop - rows.start >= _MIN_SHARE * self.size]
        warn("frames that lack many of their sweeps were left out", len(self.rows) - len(usable))
        for rows in usable:
            places = self.places[rows]
            values = np.zeros((self.size, *stream.values.shape[1:]), stream.values.dtype)
            values[places] = stream.values[rows]
            offsets_s = (np.arange(self.size) - places[0]) / stream.rate_hz
            yield stream.time_s[rows.start] + offsets_s, values


def has_bursts(stream: Stream) -> bool:
    return stream.frame_hz is not None and stream.rate_hz > stream.frame_hz


def find_bursts(stream: Stream) -> Bursts:
    """Find the bursts from the times alone, since a stream may be cut anywhere or lack sweeps.

    With all frames laid over each other, a burst starts after the longest wait.
    """
    frame_hz = stream.frame_hz or stream.rate_hz
    frame_sweeps = stream.rate_hz / frame_hz
    elapsed = (stream.time_s - stream.time_s[0]) * stream.rate_hz
    # The margin keeps a time that was rounded down from falling into the frame before.
    margin = 0.01
    phases = np.sort((elapsed + margin) % frame_sweeps)
    waits = np.diff(phases, prepend=phases[-1] - frame_sweeps)
    start = phases[np.argmax(waits > waits.max() - margin)] - 2 * margin
    frames, offsets = np.divmod(elapsed - start, frame_sweeps)
    places = np.rint(offsets).astype(int)
    edges = [0, *np.flatnonzero(np.diff(frames)) + 1, len(frames)]
    rows = [slice(*ends) for ends in pairwise(edges)]
    return Bursts(rows, places, int(places.max()) + 1, frame_hz)


def without_burst_means(stream: Stream) -> Stream:
    """Subtract each burst's mean. It is tapered, so that a moving target adds little to it."""
    bursts = find_bursts(stream)
    weights = np.hamming(bursts.size).astype(np.float32)[bursts.places]
    values = np.array(stream.values)
    for rows in bursts.rows:
        values[rows] -= np.average(values[rows], axis=0, weights=weights[rows])
    return replace(stream, values=values)
