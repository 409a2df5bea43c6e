"""Predictions for a recording that is still going on, from a bounded stretch of its past."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from harflow.core.streams import Stream
from harflow.evaluation.alarms import TOUCHING_S
from harflow.inference.incremental_alarms import IncrementalAlarms, IncrementalDetector
from harflow.inference.people import Person
from harflow.inference.predictor import Predictor
from harflow.inference.rows import mark_alarms
from harflow.pipeline.candidates import DESCENT_S
from harflow.pipeline.detection import QUIET_ROW_S, tile
from harflow.pipeline.look_ahead import FILTER_REACH_S
from harflow.pipeline.segmentation import has_detector

_PAST_S = 30
_EVENTS_PAST_S = 150  # A segmenter's intervals and memory are the longest.
_LABELS_EVERY_S = 1


class IncrementalPredictor:
    """Takes samples as they come, and gives each row once later samples cannot change it.

    A detector's alarm does not wait for that: the rows up to its own are given as they stand.
    """

    def __init__(self, predictor: Predictor, name: str, source: str) -> None:
        self.predictor = predictor
        self.name = name
        self._source = source
        self._past_s = _past_s(predictor)
        self._streams: dict[str, Stream] = {}
        self._person = Person(predictor.card, len(predictor.classes))
        self._detector = IncrementalDetector(predictor)
        self._label_alarms = IncrementalAlarms()
        self._reported_s = 0.0
        self._predicted_s = 0.0

    @property
    def has_samples(self) -> bool:
        return bool(self._streams)

    @property
    def is_blind(self) -> bool:
        """Whether the detector could use earlier samples, and cannot use the latest."""
        return self._detector.has_monitored and not self._detector.is_monitoring

    def add(self, samples: Sequence[Stream]) -> None:
        needed_s = min(self._context_start_s, self._detector.context_start_s) - FILTER_REACH_S
        self._person.add(samples)
        for new in samples:
            old = self._streams.get(new.name)
            if old is not None and old.values.shape[1:] == new.values.shape[1:]:
                kept = old.between(needed_s, np.inf)
                time_s = np.concatenate([kept.time_s, new.time_s])
                values = np.concatenate([kept.values, new.values])
                new = replace(new, time_s=time_s, values=values)
            self._streams[new.name] = new

    def new_rows(self, ended: bool = False) -> pd.DataFrame:
        """Return the rows that have become final. Once the recording has `ended`, all are."""
        streams = list(self._streams.values())
        now_s = round(max((stream.end_s for stream in streams), default=0.0), 6)
        if now_s < self._reported_s + TOUCHING_S:
            return pd.DataFrame()
        detector = self._detector
        detector.update(streams, now_s, ended)
        predict = self._tiles if self.predictor.card.reads == "candidates" else self._labels
        rows = predict(streams, now_s, ended)
        if rows.empty:
            return pd.DataFrame()
        self._reported_s = float(rows["end_s"].iloc[-1])
        alarms = detector.take_alarms(self._reported_s)
        if alarms.empty and not detector.is_monitoring:
            alarms = self._label_alarms.pick(self.predictor.label_fall_scores(rows))
        return mark_alarms(self.predictor.mark_wrong_scale(rows, streams), alarms)

    def _tiles(self, streams: list[Stream], now_s: float, ended: bool) -> pd.DataFrame:
        detector = self._detector
        self._predicted_s = now_s
        # The fall of a later alarm starts before its peak.
        quiet_s = (detector.judged_s - DESCENT_S) // QUIET_ROW_S * QUIET_ROW_S
        final_s = now_s if ended else max([quiet_s, *detector.alarms["end_s"]])
        if not detector.has_monitored and (ended or now_s > _PAST_S):
            self.predictor.check_usable(streams, self._source)
        if final_s <= self._reported_s:
            return pd.DataFrame()
        return tile(self.name, detector.fall_scores, detector.alarms, self._reported_s, final_s)

    def _labels(self, streams: list[Stream], now_s: float, ended: bool) -> pd.DataFrame:
        card, detector = self.predictor.card, self._detector
        is_too_soon = now_s < self._predicted_s + _LABELS_EVERY_S or card.is_clip(now_s)
        if is_too_soon and detector.alarms.empty and not ended:
            return pd.DataFrame()
        from_s = self._reported_s if card.knows_only_clips() else self._context_start_s
        rows = self.predictor.timeline(self.name, self._person.with_levels(streams), from_s)
        self._predicted_s = now_s
        final_s = np.inf if ended else now_s - self.predictor.look_ahead_s
        is_final = rows["end_s"] <= min(final_s, detector.judged_s)
        is_alarmed = rows["start_s"] <= max(detector.alarms["peak_s"], default=-1)
        rows = rows[(rows["end_s"] > self._reported_s + TOUCHING_S) & (is_final | is_alarmed)]
        starts_s = np.maximum(rows["start_s"].to_numpy(), self._reported_s)
        if not card.knows_only_clips():
            starts_s[:1] = self._reported_s  # A quiet stretch may be older than the samples held.
        return rows.assign(start_s=starts_s)

    @property
    def _context_start_s(self) -> float:
        """A model's stretches must start where they would in the whole recording."""
        step_s = self.predictor.classifier.receptive_field_s or 1
        earliest_s = self._predicted_s - self.predictor.look_ahead_s - self._past_s
        return max(0.0, earliest_s // step_s * step_s)


def _past_s(predictor: Predictor) -> float:
    """How far before a row the steps that make it may look."""
    card = predictor.card
    if has_detector(card.preprocessing.segment):
        return _EVENTS_PAST_S
    if card.knows_only_clips() and card.clip_s:
        return 2 * card.clip_s[1]
    return _PAST_S + predictor.classifier.receptive_field_s
