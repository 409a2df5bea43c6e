"""Which time each prediction stands for, and which samples it is made from."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from harflow.core.settings import WindowSettings
from harflow.core.streams import REFERENCE_S, Stream
from harflow.core.warnings import warn

_EDGE_MARGIN_S = 0.25  # An activity this near to a file's end may well go on past it.


class Activity(NamedTuple):
    """A stretch that is taken as bounded by its length alone, wherever the file ends.

    A sum over a longer one is scaled to `REFERENCE_S`. So it tells nothing of a file that cuts the
    activity off, and does not jump as a quiet tail grows.
    """

    from_s: float
    to_s: float


Event = tuple[float, float]
Segmenter = Callable[[Stream], Event | None]


class Span(NamedTuple):
    """The prediction for `start_s` to `end_s` is made from the samples in `from_s` to `to_s`."""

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
    if isinstance(active, Activity):
        is_short = active.to_s - active.from_s <= REFERENCE_S
        return Span(0.0, end_s, stream.name, *active, bounded=is_short)
    if active is None:
        warn("no active segment was found, so the stream was kept whole")
    return _span(stream, *(active or whole), end_s)


def strongest_span(stream: Stream, events: Sequence[Event], end_s: float) -> list[Span]:
    """The span of a clip's strongest event. A clip with none has no features, and so no fall."""
    warn("no event was detected, so the stream counts as showing no fall", not events)
    return [_span(stream, *event, end_s) for event in events[:1]]


def _span(stream: Stream, from_s: float, to_s: float, end_s: float) -> Span:
    starts_inside = from_s > float(stream.time_s[0]) + _EDGE_MARGIN_S
    ends_inside = to_s < stream.end_s - _EDGE_MARGIN_S
    return Span(0.0, end_s, stream.name, from_s, to_s, bounded=starts_inside and ends_inside)


def event_spans(names: Sequence[str], events: Sequence[Event], end_s: float) -> Iterator[Span]:
    """Tile a continuous recording with its events, merged where they overlap, and the rest."""
    merged: list[list[float]] = []
    clipped = [(max(round(from_s, 6), 0), min(round(to_s, 6), end_s)) for from_s, to_s in events]
    for from_s, to_s in sorted(clipped):
        if merged and from_s < merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], to_s)
        elif from_s < to_s:
            merged.append([from_s, to_s])
    covered_s = 0.0
    for from_s, to_s in [*merged, [end_s, end_s]]:
        if covered_s < from_s:
            yield Span(covered_s, from_s, None, covered_s, from_s, bounded=False)
        if from_s < to_s:
            yield from (Span(from_s, to_s, name, from_s, to_s, bounded=True) for name in names)
        covered_s = to_s


def tile_edges_s(step_s: float, end_s: float, since_s: float = 0) -> list[float]:
    first = math.floor(round(since_s / step_s, 6))
    stop = max(first + 1, math.ceil(round(end_s / step_s, 6)))
    return [round(index * step_s, 6) for index in range(first, stop)] + [end_s]


def window_spans(
    names: Sequence[str | None], windows: WindowSettings, end_s: float, since_s: float = 0
) -> Iterator[Span]:
    """Tile a continuous recording, with a window around each tile. Annotations play no part."""
    for start_s, stop_s in pairwise(tile_edges_s(windows.hop_s, end_s, since_s)):
        centred_s = (start_s + stop_s - windows.length_s) / 2
        from_s = max(0.0, min(centred_s, end_s - windows.length_s))
        for name in names:
            yield Span(start_s, stop_s, name, from_s, from_s + windows.length_s, bounded=False)
