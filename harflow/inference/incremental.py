"""Predictions for a recording that is still going on, from a bounded stretch of its past."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.streams import Stream
from harflow.evaluation.alarms import REPEAT_S
from harflow.inference.predictor import Predictor, with_alarms
from harflow.pipeline.segmentation import has_detector


class _Context(NamedTuple):
    """How far before and after a row the steps that make it may look."""

    past_s: float
    ahead_s: float


_DETECTOR_CONTEXT = _Context(150, 11.0)  # A detector's intervals and memory are the longest.
_PAST_S = 30
_FILTER_REACH_S = 2
_KERNEL_REACH_S = 10


class IncrementalPredictor:
    """Takes samples as they come, and gives each row once later samples cannot change it."""

    def __init__(self, predictor: Predictor, name: str) -> None:
        self.predictor = predictor
        self.name = name
        self._context = _context(predictor)
        self._streams: dict[str, Stream] = {}
        self._reported_s = 0.0
        self._predicted_s = 0.0
        self._last_alarm_s: float | None = None

    def add(self, samples: Sequence[Stream]) -> None:
        for new in samples:
            old = self._streams.get(new.name)
            if old is not None and old.values.shape[1:] == new.values.shape[1:]:
                kept = old.between(self._context_start_s - _FILTER_REACH_S, np.inf)
                time_s = np.concatenate([kept.time_s, new.time_s])
                values = np.concatenate([kept.values, new.values])
                new = replace(new, time_s=time_s, values=values)
            self._streams[new.name] = new

    @property
    def _context_start_s(self) -> float:
        """A model's stretches must start where they would in the whole recording."""
        step_s = self.predictor.classifier.receptive_field_s or 1
        earliest_s = self._predicted_s - self._context.ahead_s - self._context.past_s
        return max(0.0, earliest_s // step_s * step_s)

    def new_rows(self, ended: bool = False) -> pd.DataFrame:
        """Return the rows that have become final. Once the recording has `ended`, all are."""
        card = self.predictor.card
        streams = list(self._streams.values())
        now_s = max((stream.end_s for stream in streams), default=0.0)
        is_too_soon = now_s < self._predicted_s + 1 or card.is_clip(now_s)
        if now_s < self._reported_s + 1e-3 or (is_too_soon and not ended):
            return pd.DataFrame()
        from_s = self._reported_s if card.knows_only_clips() else self._context_start_s
        rows = self.predictor.timeline(self.name, streams, from_s)
        self._predicted_s = now_s
        final_s = np.inf if ended else now_s - self._context.ahead_s
        rows = rows[(rows["end_s"] > self._reported_s + 1e-3) & (rows["end_s"] <= final_s)].copy()
        if rows.empty:
            return rows
        # A quiet stretch may have begun before the samples that are still held.
        if not card.knows_only_clips():
            rows.loc[rows.index[0], "start_s"] = self._reported_s
        self._reported_s = float(rows["end_s"].iloc[-1])
        is_alarm = list(map(self._is_alarm, rows["start_s"], self.predictor.is_fall(rows)))
        return with_alarms(rows, is_alarm)

    def _is_alarm(self, start_s: float, is_fall: bool) -> bool:
        """The rule of `alarm_rows`, for one row after another."""
        if not is_fall:
            self._last_alarm_s = None
        elif self._last_alarm_s is None:
            self._last_alarm_s = start_s
            return True
        elif start_s >= self._last_alarm_s + REPEAT_S:
            self._last_alarm_s += (start_s - self._last_alarm_s) // REPEAT_S * REPEAT_S
            return True
        return False


def _context(predictor: Predictor) -> _Context:
    card = predictor.card
    if has_detector(card.preprocessing.segment):
        return _DETECTOR_CONTEXT
    if card.knows_only_clips() and card.clip_s:
        median_s, longest_s = card.clip_s
        return _Context(2 * longest_s, median_s / 2)
    if card.reads == "frames":
        reach_s = predictor.classifier.receptive_field_s
        return _Context(_PAST_S + reach_s, reach_s + _KERNEL_REACH_S)
    return _Context(_PAST_S, card.preprocessing.windows.length_s / 2 + _FILTER_REACH_S)
