"""Predictions for a recording that is still going on, from a bounded stretch of its past."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from harflow.core.streams import Stream
from harflow.evaluation.alarms import REPEAT_S
from harflow.inference.predictor import Predictor
from harflow.pipeline.segmentation import has_detector

# How far back and ahead a row's steps may look. A detector's intervals and memory are the longest.
_PAST_S, _DETECTORS_PAST_S, _DETECTORS_AHEAD_S, _FILTERS_S, _KERNELS_S = 30, 150, 11, 2, 10


class IncrementalPredictor:
    """It gives a row once later samples can no longer change it."""

    def __init__(self, predictor: Predictor, name: str) -> None:
        self.predictor, self.name = predictor, name
        self._streams: dict[str, Stream] = {}
        self._told_s = self._looked_s = 0.0
        self._alarm_s: float | None = None
        card = predictor.card
        self._past_s: float = _PAST_S
        if has_detector(card.processing.segment):
            self._past_s, self._ahead_s = _DETECTORS_PAST_S, float(_DETECTORS_AHEAD_S)
        elif predictor.slides and card.clip_s:
            self._past_s, self._ahead_s = 2 * card.clip_s[1], card.clip_s[0] / 2
        elif card.reads == "frames":
            self._ahead_s = predictor.model.reach_s + _KERNELS_S
            self._past_s += predictor.model.reach_s
        else:
            self._ahead_s = card.processing.windows.length_s / 2 + _FILTERS_S

    def add(self, samples: Sequence[Stream]) -> None:
        for new in samples:
            old = self._streams.get(new.name)
            if old is not None and old.values.shape[1:] == new.values.shape[1:]:
                kept = old.between(self._from_s - _FILTERS_S, np.inf)
                time_s = np.concatenate([kept.time_s, new.time_s])
                values = np.concatenate([kept.values, new.values])
                new = replace(new, time_s=time_s, values=values)
            self._streams[new.name] = new

    @property
    def _from_s(self) -> float:
        """A model's stretches must start where they would in the whole recording."""
        step_s = self.predictor.model.reach_s or 1
        return max(0.0, (self._looked_s - self._ahead_s - self._past_s) // step_s * step_s)

    def rows(self, ended: bool = False) -> pd.DataFrame:
        """The new ones. Once the recording has `ended`, all that are left."""
        streams = list(self._streams.values())
        now_s = max((stream.end_s for stream in streams), default=0.0)
        too_soon = now_s < self._looked_s + 1 or self.predictor.card.is_clip(now_s)
        if now_s < self._told_s + 1e-3 or (too_soon and not ended):
            return pd.DataFrame()
        from_s = self._told_s if self.predictor.slides else self._from_s
        rows = self.predictor.timeline(self.name, streams, from_s)
        self._looked_s = now_s
        settled_s = np.inf if ended else now_s - self._ahead_s
        rows = rows[(rows["end_s"] > self._told_s + 1e-3) & (rows["end_s"] <= settled_s)].copy()
        if len(rows):
            # A quiet stretch may have begun before the samples that are still held.
            if not self.predictor.slides:
                rows.loc[rows.index[0], "start_s"] = self._told_s
            self._told_s = float(rows["end_s"].iloc[-1])
            above = zip(rows["start_s"], self.predictor.above_threshold(rows), strict=True)
            rows.insert(5, "alarm", [self._raises(*each) for each in above])
        return rows

    def _raises(self, start_s: float, above: bool) -> bool:
        if not above:
            self._alarm_s = None
        elif self._alarm_s is None:
            self._alarm_s = start_s
            return True
        elif start_s >= self._alarm_s + REPEAT_S:
            self._alarm_s += (start_s - self._alarm_s) // REPEAT_S * REPEAT_S
            return True
        return False
