"""How long after its end a row is final. `watch` waits so long, and `delay_s` counts it."""

from collections.abc import Collection

from harflow.core.excerpts import SAME_EVENT_S
from harflow.core.settings import WindowSettings
from harflow.core.streams import kind_of

FILTER_REACH_S = 2
FRAMES_S = 10  # the reach of kernels, to which a model adds its own
EVENTS_S = 11  # a segmenter's intervals
_IMPACT_S = 0.1
_BURST_S = 4  # half of the longest lag of a radio's curves, and their smoothing


def of_segments(windows: WindowSettings, are_events: bool) -> float:
    return EVENTS_S if are_events else windows.length_s / 2 + FILTER_REACH_S


def of_candidates(streams: Collection[str]) -> float:
    """With several streams, a candidate waits for those of the others."""
    is_worn = all(kind_of(name) == "acc" for name in streams)
    return (_IMPACT_S if is_worn else _BURST_S) + SAME_EVENT_S * (len(streams) > 1)
