"""Which time each prediction stands for, and which samples it is made from."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from harflow.core.settings import WindowSettings
from harflow.core.streams import Stream
from harflow.core.warnings import warn

Event = tuple[float, float]
Segmenter = Callable[[Stream], Event | None]

_EDGE_S = 0.25  # An activity this near to a file's end may well go on past it.


class Span(NamedTuple):
    """The samples of a stream from `from_s` to `to_s` speak for `start_s` to `end_s`."""

    start_s: float
    end_s: float
    stream: str | None
    from_s: float
    to_s: float
    bounded: bool


def clip_span(stream: Stream, segmenter: Segmenter | None, end_s: float) -> Span:
    """The active part of a clip, or all of it if there is none."""
    whole = float(stream.time_s[0]), stream.end_s
    active = segmenter(stream) if segmenter else whole
    if active is None:
        warn("no active segment was found, so the stream was kept whole")
    return _span(stream, *(active or whole), end_s)


def strongest_span(stream: Stream, events: Sequence[Event], end_s: float) -> list[Span]:
    """A clip's first event. With none it has no features, and so is no fall."""
    warn("no event passed the detector, so there is no fall", not events)
    return [_span(stream, *event, end_s) for event in events[:1]]


def _span(stream: Stream, from_s: float, to_s: float, end_s: float) -> Span:
    whole = float(stream.time_s[0]), stream.end_s
    bounded = from_s > whole[0] + _EDGE_S and to_s < whole[1] - _EDGE_S
    return Span(0.0, end_s, stream.name, from_s, to_s, bounded)


def event_spans(names: Sequence[str], events: Sequence[Event], end_s: float) -> Iterator[Span]:
    """Tiles of a continuous recording: the events, joined where they overlap, and the rest."""
    joined: list[list[float]] = []
    for from_s, to_s in sorted((max(round(a, 6), 0), min(round(b, 6), end_s)) for a, b in events):
        if joined and from_s < joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], to_s)
        elif from_s < to_s:
            joined.append([from_s, to_s])
    done_s = 0.0
    for from_s, to_s in [*joined, [end_s, end_s]]:
        if done_s < from_s:
            yield Span(done_s, from_s, None, done_s, from_s, bounded=False)
        if from_s < to_s:
            yield from (Span(from_s, to_s, name, from_s, to_s, bounded=True) for name in names)
        done_s = to_s


def tile_edges_s(step_s: float, end_s: float, since_s: float = 0) -> list[float]:
    first = math.floor(round(since_s / step_s, 6))
    tiles = max(first + 1, math.ceil(round(end_s / step_s, 6)))
    return [round(index * step_s, 6) for index in range(first, tiles)] + [end_s]


def window_spans(
    names: Sequence[str | None], windows: WindowSettings, end_s: float, since_s: float = 0
) -> Iterator[Span]:
    """Tiles of a continuous recording, each with a window around it. Annotations play no part."""
    for start_s, stop_s in pairwise(tile_edges_s(windows.hop_s, end_s, since_s)):
        centred_s = (start_s + stop_s - windows.length_s) / 2
        from_s = max(0.0, min(centred_s, end_s - windows.length_s))
        for name in names:
            yield Span(start_s, stop_s, name, from_s, from_s + windows.length_s, bounded=False)
