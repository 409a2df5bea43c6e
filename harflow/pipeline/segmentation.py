"""Which stretches of a recording get a prediction each."""

from collections.abc import Sequence
from inspect import signature
from typing import get_origin

from harflow.core.settings import StepsByKind, WindowSettings
from harflow.core.steps import Step, bind
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings
from harflow.signals.spans import Span, clip_span, event_spans, strongest_span, window_spans


def find_spans(
    streams: Sequence[Stream],
    end_s: float,
    segmenters: StepsByKind,
    windows: WindowSettings | None,
    since_s: float = 0,
) -> list[Span]:
    """Find the activity in a clip, which has no `windows`, or else cut a continuous recording.

    It is cut at a detector's events if the recipe has one, and otherwise into windows.
    """
    segmenter_by_kind = _bind(segmenters)
    spans, events = [], []
    for stream in streams:
        segmenter = segmenter_by_kind.get(stream.kind)
        with collect_warnings(stream.name):
            if segmenter and _is_detector(segmenter):
                detected = segmenter(stream)
                events += detected
                spans += strongest_span(stream, detected, end_s) if windows is None else []
            elif windows is None:
                spans.append(clip_span(stream, segmenter, end_s))
    names = [stream.name for stream in streams]
    if windows is None:
        # A recording with nothing to go by keeps a row, so that it is scored all the same.
        return spans or [Span(0.0, end_s, None, 0.0, end_s, bounded=False)]
    if has_detector(segmenters):
        return list(event_spans(names, events, end_s))
    return list(window_spans(names or [None], windows, end_s, since_s))


def has_detector(segmenters: StepsByKind) -> bool:
    return any(map(_is_detector, _bind(segmenters).values()))


def _bind(segmenters: StepsByKind) -> dict[str, Step]:
    return {
        kind: segmenter
        for kind, steps in segmenters.items()
        for segmenter in bind("segment", steps, f"segment.{kind}").values()
    }


def _is_detector(segmenter: Step) -> bool:
    return get_origin(signature(segmenter, eval_str=True).return_annotation) is list
