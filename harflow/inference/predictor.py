"""A trained model with its whole preprocessing: from raw captures to labels."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from harflow.captures.capture import ReadOptions
from harflow.captures.read_options import parse_read_options
from harflow.core.errors import InputError
from harflow.core.settings import WindowSettings
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, summarise_warnings
from harflow.evaluation.alarms import alarm_rows
from harflow.inference.card import ModelCard
from harflow.inference.inputs import read_streams, recordings_at
from harflow.models.alarm import AlarmClassifier
from harflow.pipeline.preprocessing import feature_table
from harflow.pipeline.segmentation import has_detector
from harflow.pipeline.tables import decisions
from harflow.signals.spans import window_spans

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]

_CLIPS_OVER_EACH_MOMENT = 3


class Predictor:
    """`origin` says where it was loaded from. Only `predict` and `classes` are public."""

    def __init__(self, model: AlarmClassifier, card: ModelCard, origin: str = "") -> None:
        self.model = model
        self.card = card
        self.origin = origin

    @property
    def classes(self) -> list[str]:
        return list(self.model.classes_)

    def predict(
        self,
        paths: Paths,
        *,
        sensor: str = "",
        quantity: str = "",
        unit: str = "",
        rate_hz: float | None = None,
    ) -> pd.DataFrame:
        """A row for each clip, and rows that tile each long recording.

        The columns are `recording`, `start_s`, `end_s`, `label`, `probability`, `alarm` and
        `p_<class>`. The arguments stand for the manifest's columns. Repairs are `UserWarning`s.
        """
        given = [paths] if isinstance(paths, str | PathLike) else list(paths)
        options = parse_read_options(sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz)
        with collect_warnings() as caught:
            tables = list(self.each(list(map(Path, given)), options))
        for sentence in summarise_warnings(caught, several=True):
            warnings.warn(sentence, stacklevel=2)
        for table in tables:
            if isinstance(table, InputError):
                raise table
        return pd.concat(tables, ignore_index=True)

    def each(
        self, paths: Sequence[Path], options: ReadOptions
    ) -> Iterator[pd.DataFrame | InputError]:
        """Each recording's rows, or why it has none. One bad file does not stop the others."""
        recordings = recordings_at(paths, self.card, options)
        if not recordings:
            raise InputError(f"{', '.join(map(str, paths))} holds no file. Name some captures.")
        for name, sources in recordings.items():
            try:
                streams = read_streams(sources, self.card)
                yield self.with_alarms(self.timeline(name, streams))
            except InputError as error:
                yield error

    @property
    def slides(self) -> bool:
        """A model that knows only clips takes a long recording as one clip after another."""
        return not (self.card.annotated or has_detector(self.card.processing.segment))

    def timeline(self, name: str, streams: Sequence[Stream], from_s: float = 0) -> pd.DataFrame:
        """The rows that end after `from_s`, without their alarms."""
        end_s = round(max(stream.end_s for stream in streams), 6)
        if self.card.is_clip(end_s):
            return self._decide(name, streams, continuous=False)
        if not (self.slides and self.card.clip_s):
            return self._decide(name, streams, continuous=True, from_s=from_s)
        length_s, parts = round(self.card.clip_s[0], 1), []
        windows = WindowSettings(
            length_s=length_s, hop_s=round(length_s / _CLIPS_OVER_EACH_MOMENT, 1)
        )
        for span in window_spans([None], windows, end_s, from_s):
            clips = [clip for each in streams if (clip := _cut(each, span.from_s, span.to_s))]
            if clips:
                rows = self._decide(name, clips, continuous=False)
                parts.append(rows.assign(start_s=span.start_s, end_s=span.end_s))
        return pd.concat(parts, ignore_index=True)

    def _decide(
        self, name: str, streams: Sequence[Stream], continuous: bool, from_s: float = 0
    ) -> pd.DataFrame:
        rows = feature_table(
            name, streams, self.card.processing, self.card.reads, continuous, from_s
        )
        known = rows.reindex(columns=["recording", *self.model.feature_names_in_])
        probabilities = pd.DataFrame(
            self.model.predict_proba(known), rows.index, self.model.classes_
        )
        found = decisions(rows, probabilities, [name] * continuous).rename(
            columns={"predicted": "label"}
        )
        found.insert(4, "probability", found.iloc[:, 4:].max(axis=1))
        return found

    def above_threshold(self, rows: pd.DataFrame) -> np.ndarray:
        """A model of annotated recordings has a threshold. Any other goes by its label."""
        if not self.card.annotated:
            return np.asarray(rows["label"].isin(self.model.falls))
        probabilities = rows[[f"p_{label}" for label in self.classes]].to_numpy()
        return np.asarray(self.model.fall_probability(probabilities) >= self.model.alarm_threshold)

    def with_alarms(self, rows: pd.DataFrame) -> pd.DataFrame:
        raised = alarm_rows(rows["start_s"].to_numpy(), self.above_threshold(rows))
        rows.insert(5, "alarm", np.isin(np.arange(len(rows)), raised))
        return rows


def _cut(stream: Stream, from_s: float, to_s: float) -> Stream | None:
    clip = stream.between(from_s, to_s)
    return replace(clip, time_s=np.round(clip.time_s - from_s, 9)) if len(clip.time_s) > 1 else None
