"""A trained model with its whole preprocessing: from raw captures to labels."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from harflow.captures.capture import ReadOptions
from harflow.captures.read_options import parse_read_options, with_argument_advice
from harflow.core.errors import InputError
from harflow.core.labels import FALL, OTHER
from harflow.core.settings import WindowSettings
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, issue_warnings, suppress_warnings, warn
from harflow.evaluation.alarms import label_fall_scores
from harflow.inference.inputs import Inputs, PendingRecording, find_recordings
from harflow.inference.matching import match_streams
from harflow.inference.people import Person, measure_people
from harflow.inference.rows import mark_alarms
from harflow.inference.stored_model import StoredModel
from harflow.pipeline import look_ahead
from harflow.pipeline.detection import is_only_worn, judge_candidates, raised_alarms, tile
from harflow.pipeline.preprocessing import activity_s, duration_s, feature_table
from harflow.pipeline.segmentation import has_detector
from harflow.pipeline.tables import add_predictions
from harflow.signals.chain import LEFT_OUT, denoise_streams
from harflow.signals.spans import window_spans

_CLIPS_OVER_EACH_MOMENT = 3
_MAX_REST_S = 20  # With more, it matters when the activity was, and a timeline tells.


class Predicted(NamedTuple):
    """One recording's rows, and the streams that the model made them from."""

    rows: pd.DataFrame
    streams: list[Stream]


class Predictor:
    """What `harflow.load_model` returns. Only `predict` and `classes` are public."""

    def __init__(self, model: StoredModel, origin: str) -> None:
        self.model = model
        self.card = model.card
        self.classifier = model.classifier
        self.origin = origin

    @property
    def classes(self) -> list[str]:
        return list(self.classifier.classes_)

    @property
    def is_binary(self) -> bool:
        return self.classes == [FALL, OTHER]

    @property
    def description(self) -> str:
        simulated = ", which was trained on SIMULATED data" if self.card.simulated else ""
        adapted = ", adapted" if self.card.example_digests else ""
        return f"{self.origin} ({self.card.recipe}{adapted}){simulated}"

    def predict(
        self,
        paths: Inputs,
        *,
        sensor: str = "",
        quantity: str = "",
        unit: str = "",
        rate_hz: float | None = None,
        timezone: str = "",
        variable: str = "",
        errors: Literal["raise", "skip"] = "raise",
    ) -> pd.DataFrame:
        """Label recordings, with a row for each clip and rows that tile each long recording.

        `paths` may be files and folders, a DataFrame with the headings of a table, the `Stream`s
        of one recording, or a list of any of these. `sensor` to `variable` stand for the
        manifest's columns. Each repair of the input is a `UserWarning`.

        The columns are `recording`, `start_s`, `end_s`, `label`, `probability`, `alarm`,
        `unfamiliar` and `p_<class>`. With `errors="skip"`, a recording that cannot be used is left
        out, unless all are. Its message is then a warning, and is listed in the table's
        `attrs["skipped"]`.
        """
        if errors not in ("raise", "skip"):
            raise InputError(f"errors cannot be {errors!r}. Give 'raise' or 'skip'.")
        options = parse_read_options(
            sensor=sensor,
            quantity=quantity,
            unit=unit,
            rate_hz=rate_hz,
            timezone=timezone,
            variable=variable,
        )
        with collect_warnings() as caught, self.model.activate():
            results = [
                result if isinstance(result, InputError) else result.rows
                for result in self.predict_each(paths, options)
            ]
        tables = [result for result in results if not isinstance(result, InputError)]
        failures = [
            with_argument_advice(error) for error in results if isinstance(error, InputError)
        ]
        issue_warnings(caught)
        if failures and (errors == "raise" or not tables):
            raise failures[0]
        table = pd.concat(tables, ignore_index=True)
        if errors == "skip":
            table.attrs["skipped"] = list(map(str, failures))
        for failure in failures:
            warnings.warn(f"a recording was skipped: {failure}", stacklevel=2)
        return table

    def predict_each(
        self, inputs: Inputs, options: ReadOptions
    ) -> Iterator[Predicted | InputError]:
        """Yield each recording's result, or its error. The caller activates the model."""
        found = list(find_recordings(inputs, self.card, options))
        people = self.people(item for item in found if not isinstance(item, InputError))
        for recording in found:
            if isinstance(recording, InputError):
                yield recording
                continue
            try:
                yield self.predict_recording(recording, people[recording.subject])
            except InputError as error:
                yield error

    def people(self, recordings: Iterable[PendingRecording]) -> dict[str, Person]:
        """Recordings that have no subject are taken for one person's."""
        readers = ((recording.subject, recording.read) for recording in recordings)
        return measure_people(self.card, len(self.classes), readers)

    def predict_recording(self, recording: PendingRecording, person: Person) -> Predicted:
        streams = person.with_levels(match_streams(recording.read(), self.card, recording.source))
        rows, fall_scores = self.assess(recording.name, streams, recording.source)
        return Predicted(mark_alarms(rows, raised_alarms(fall_scores)), streams)

    def assess(
        self, name: str, streams: Sequence[Stream], source: str
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a whole recording's predictions, without their alarms, and its fall scores."""
        with self.refusing_unusable(streams, source):
            detected = self.detect(name, streams)
            if self.card.reads == "candidates":
                rows = tile(name, detected, raised_alarms(detected), 0, duration_s(streams))
            else:
                rows = self.timeline(name, streams)
        rows = self.mark_wrong_scale(rows, streams)
        return rows, self.label_fall_scores(rows) if detected.empty else detected

    def detect(self, name: str, streams: Sequence[Stream]) -> pd.DataFrame:
        """Return the detector's fall scores. There are none if it can use none of the streams."""
        detector = self.classifier.fall_detector
        if detector is None:
            return pd.DataFrame()
        known = [stream for stream in streams if stream.name in detector.streams]
        candidates = feature_table(name, known, self.card.preprocessing, "candidates", True)
        return judge_candidates(detector, candidates)

    def is_blind(self, streams: Sequence[Stream]) -> bool:
        """Whether the model has a fall detector, but for none of these worn sensors."""
        detector = self.classifier.fall_detector
        names = {stream.name for stream in streams}
        return detector is not None and is_only_worn(names) and names.isdisjoint(detector.streams)

    def mark_wrong_scale(self, rows: pd.DataFrame, streams: Sequence[Stream]) -> pd.DataFrame:
        """Give the rows a column `unfamiliar`, true in all if a stream's scale is wrong."""
        is_right = self.check_scale(streams)
        return rows.assign(unfamiliar=rows.get("unfamiliar", False) | (not is_right))

    def check_scale(self, streams: Sequence[Stream]) -> bool:
        """Warn of each stream that is at a wrong scale, and return whether none is."""
        wrong = list(filter(self.card.is_wrong_scale, streams))
        for stream in wrong:
            with collect_warnings(stream.name):
                warn("a stream's gravity differs from that in the training set, so check its unit")
        return not wrong

    def is_clip(self, streams: Sequence[Stream], from_s: float = 0) -> bool:
        """Whether it is as short as a training clip, or would be without some rest at its ends."""
        card, end_s = self.card, duration_s(streams)
        if card.is_clip(end_s):
            return True
        may_be = card.preprocessing.trims_rest and not from_s and card.is_clip(end_s - _MAX_REST_S)
        return may_be and card.is_clip(activity_s(streams, card.preprocessing))

    def timeline(self, name: str, streams: Sequence[Stream], from_s: float = 0) -> pd.DataFrame:
        """Predict the labels of the rows that end after `from_s`."""
        with collect_warnings(streams[0].name):
            warn(
                "the model learned no falls at this sensor position, so it will raise no alarm",
                self.is_blind(streams),
            )
        end_s = duration_s(streams)
        if self.is_clip(streams, from_s):
            return self._classify(name, streams, continuous=False)
        if not (self.card.knows_only_clips() and self.card.clip_s):
            return self._classify(name, streams, continuous=True, from_s=from_s)
        length_s = round(self.card.clip_s[0], 1)
        hop_s = round(length_s / _CLIPS_OVER_EACH_MOMENT, 1)
        windows = WindowSettings(length_s=length_s, hop_s=hop_s)
        parts = []
        for span in window_spans([None], windows, end_s, from_s):
            clip = cut_clip(streams, span.from_s, span.to_s)
            if clip:
                rows = self._classify(name, clip, continuous=False)
                parts.append(rows.assign(start_s=span.start_s, end_s=span.end_s))
        return pd.concat(parts, ignore_index=True)

    def label_fall_scores(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A model of annotated recordings goes by its threshold, and any other by its label."""
        if self.card.annotated:
            rows = rows.assign(alarm_threshold=self.classifier.alarm_threshold)
        return label_fall_scores(rows, self.classifier.falls, self.look_ahead_s)

    @cached_property
    def look_ahead_s(self) -> float:
        """How long after its end a row of labels is final."""
        card, steps = self.card, self.card.preprocessing
        if card.knows_only_clips() and card.clip_s:
            return card.clip_s[0] / 2
        if card.reads == "frames":
            return look_ahead.FRAMES_S + self.classifier.receptive_field_s
        return look_ahead.of_segments(steps.windows, has_detector(steps.segment))

    @contextmanager
    def refusing_unusable(self, streams: Sequence[Stream], source: str) -> Iterator[None]:
        """Check the recording afterwards, if denoising left a stream out."""
        with collect_warnings() as caught:
            yield
        if any(warning.text.startswith(LEFT_OUT) for warning in caught):
            self.check_usable(streams, source)

    def check_usable(self, streams: Sequence[Stream], source: str) -> None:
        """Refuse a recording of which denoising leaves nothing, as its label would be a guess."""
        steps = self.card.preprocessing
        recipe = steps.candidate_denoising() if self.card.reads == "candidates" else steps.denoise
        with suppress_warnings(), collect_warnings() as caught:
            denoised = next(denoise_streams(streams, recipe), None)
        if denoised is None:
            raise InputError(
                f"{source}: no part of it can be used: {caught[-1].text}. Capture it again."
            )

    def _classify(
        self, name: str, streams: Sequence[Stream], continuous: bool, from_s: float = 0
    ) -> pd.DataFrame:
        card = self.card
        rows = feature_table(name, streams, card.preprocessing, card.reads, continuous, from_s)
        features = rows.reindex(columns=["recording", *self.classifier.feature_names_in_])
        predicted = self.classifier.predict_proba(features)
        rows = rows.assign(unfamiliar=self.classifier.find_unfamiliar(features, predicted))
        probabilities = pd.DataFrame(predicted, rows.index, self.classifier.classes_)
        return add_predictions(rows, probabilities, [name] if continuous else [])


def cut_clip(streams: Sequence[Stream], from_s: float, to_s: float) -> list[Stream]:
    parts = (stream.between(from_s, to_s) for stream in streams)
    return [
        replace(part, time_s=np.round(part.time_s - from_s, 9))
        for part in parts
        if len(part.time_s) > 1
    ]
