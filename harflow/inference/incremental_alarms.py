"""Alarms for a recording that is still going on, as `predict` would raise them at its end."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harflow.core.excerpts import AFTER_S
from harflow.core.streams import Stream
from harflow.evaluation.alarms import REPEAT_S, TOUCHING_S
from harflow.inference.predictor import Predictor
from harflow.pipeline import look_ahead

_PAST_S = 30  # enough for an excerpt, and for the slow baselines of a radio's curves


class IncrementalAlarms:
    """The rule of `alarm_rows`, for fall scores that come a few at a time."""

    def __init__(self) -> None:
        self._run_end_s = -np.inf
        self._repeat_s = np.inf

    def pick(self, fall_scores: pd.DataFrame) -> pd.DataFrame:
        falls = fall_scores[fall_scores["is_fall"]]
        return falls.loc[list(map(self._is_alarm, falls["start_s"], falls["end_s"]))]

    def _is_alarm(self, start_s: float, end_s: float) -> bool:
        if start_s > self._run_end_s + TOUCHING_S:
            self._repeat_s = start_s
        self._run_end_s = end_s
        overdue_s = start_s + TOUCHING_S - self._repeat_s
        self._repeat_s += max(overdue_s // REPEAT_S + 1, 0) * REPEAT_S
        return overdue_s >= 0


class IncrementalDetector:
    """Judges each candidate as soon as its excerpt is whole.

    `fall_scores` and `alarms` are those that wait to be reported, with peaks up to `judged_s`.
    """

    def __init__(self, predictor: Predictor) -> None:
        detector = predictor.classifier.fall_detector
        self._predictor = predictor
        self._known = set(detector.streams) if detector else set()
        self._rule = IncrementalAlarms()
        self.is_monitoring = self.has_monitored = False
        self.judged_s = -TOUCHING_S
        columns = dict.fromkeys(["start_s", "end_s", "peak_s", "probability"], np.zeros(0))
        self.fall_scores = self.alarms = pd.DataFrame(columns).assign(is_fall=False)

    @property
    def context_start_s(self) -> float:
        return self.judged_s - _PAST_S

    def update(self, streams: Sequence[Stream], now_s: float, ended: bool) -> None:
        recent = (stream.between(self.context_start_s, np.inf) for stream in streams)
        known = [part for part in recent if part.name in self._known and len(part.time_s) > 1]
        look_ahead_s = look_ahead.of_candidates([stream.name for stream in known])
        final_s = now_s if ended or not known else now_s - AFTER_S - look_ahead_s
        # A radio's curves are costly, and its alarms late in any case.
        if final_s <= self.judged_s + (0 if ended else look_ahead_s / 4):
            return
        scores = self._predictor.detect("", known) if known else pd.DataFrame()
        self.is_monitoring = not scores.empty
        if self.is_monitoring:
            self.has_monitored = True
            new = scores[scores["peak_s"].between(self.judged_s, final_s, inclusive="right")]
            self.fall_scores = pd.concat([self.fall_scores, new], ignore_index=True)
            self.alarms = pd.concat([self.alarms, self._rule.pick(new)], ignore_index=True)
        self.judged_s = final_s

    def take_alarms(self, until_s: float) -> pd.DataFrame:
        """Return the alarms before this time, and forget all that lies before it."""
        is_due = self.alarms["peak_s"] < until_s
        due, self.alarms = self.alarms[is_due], self.alarms[~is_due]
        self.fall_scores = self.fall_scores[self.fall_scores["peak_s"] >= until_s]
        return due
