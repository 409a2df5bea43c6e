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
    """A clip has no `windows`. A continuous recording is cut at a detector's events, if it can."""
    steps = {kind: bind("segment", own, f"segment.{kind}") for kind, own in segmenters.items()}
    step_of = {kind: step for kind, own in steps.items() for step in own.values()}
    spans, events = [], []
    for stream in streams:
        with collect_warnings(stream.name):
            step = step_of.get(stream.kind)
            if step and _detects(step):
                events += (found := step(stream))
                spans += strongest_span(stream, found, end_s) if windows is None else []
            elif windows is None:
                spans.append(clip_span(stream, step, end_s))
    names = [stream.name for stream in streams]
    if windows is None:
        # A recording with nothing to go by keeps a row, so that it is scored all the same.
        return spans or [Span(0.0, end_s, None, 0.0, end_s, bounded=False)]
    if has_detector(segmenters):
        return list(event_spans(names, events, end_s))
    return list(window_spans(names or [None], windows, end_s, since_s))


def has_detector(segmenters: StepsByKind) -> bool:
    bound = (bind("segment", steps, f"segment.{kind}") for kind, steps in segmenters.items())
    return any(_detects(step) for steps in bound for step in steps.values())


def _detects(step: Step) -> bool:
    return get_origin(signature(step, eval_str=True).return_annotation) is list
