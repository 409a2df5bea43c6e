"""Fitting a stored model to a few labelled recordings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from harflow.captures.catalogue import annotations_table
from harflow.captures.manifest import Recording, read_manifest
from harflow.captures.recording import read_recording, values_digest
from harflow.core.errors import InputError
from harflow.core.labels import FALL, OTHER
from harflow.core.levels import Levels, typical_levels
from harflow.core.streams import Stream
from harflow.core.warnings import warn
from harflow.evaluation.annotations import containing_span, label_at
from harflow.inference.matching import match_streams
from harflow.inference.people import people_by_recording
from harflow.inference.predictor import Predictor, cut_clip
from harflow.inference.scoring import find_fall_labels
from harflow.inference.stored_model import StoredModel, with_classifier
from harflow.models.sequence.base import index_by_recording
from harflow.pipeline.preprocessing import feature_table


class Adapter:
    """Takes a folder's recordings one at a time, and then fits the model to them.

    `counts` has the clips and annotations of each label so far. The caller activates the model.
    """

    def __init__(self, predictor: Predictor, folder: Path, fall_labels: Sequence[str] = ()) -> None:
        if predictor.card.reads == "candidates":
            raise InputError(
                f"{predictor.origin} is only a fall detector, and cannot be adapted with a few "
                "examples. Add the examples to its training data, or adapt a model of the recipe "
                "auto."
            )
        self.predictor = predictor
        self.folder = folder
        self.recordings = read_manifest(folder)
        self.counts: Counter[str] = Counter()
        labels = {label for recording in self.recordings for label in recording.labels}
        _check_spelling(labels, predictor.classes, folder)
        self._fall_labels = find_fall_labels(predictor, labels, fall_labels)
        self._people = people_by_recording(predictor.card, len(predictor.classes), self.recordings)
        self._tables: list[pd.DataFrame] = []
        self._digests: list[str] = []
        self._problems: list[str] = []

    def add(self, recording: Recording) -> None:
        """A recording that cannot be used is left out, with a warning."""
        data = read_recording(recording.sources)
        problems = [f"{path}: {reason}" for path, reason in recording.rejections(data.rejected)]
        if data.streams:
            recording.check_annotations(max(stream.end_s for stream in data.streams))
        try:
            if data.streams:
                streams = match_streams(data.streams, self.predictor.card, recording.name)
                streams = self._people[recording.name].with_levels(streams)
                with self.predictor.refusing_unusable(streams, recording.name):
                    tables = list(self._labelled_rows(recording, streams))
                self.predictor.check_scale(streams)
                labels = [label for rows in tables for label in _example_labels(rows)]
                if len(labels) < len(recording.annotations):
                    problems.append(f"{recording.name}: it has no samples for some annotations.")
                self.counts.update(map(self._class_of, labels))
                self._tables += tables
                self._digests += [values_digest([stream]) for stream in data.streams]
        except InputError as error:
            problems.append(str(error))
        for problem in problems:
            warn(f"an example was left out: {problem}")
        self._problems += problems

    def finish(self) -> StoredModel:
        model, card = self.predictor.model, self.predictor.card
        tables = [rows.assign(recording=number) for number, rows in enumerate(self._tables)]
        if not any(rows["label"].notna().any() for rows in tables):
            cause = (
                self._problems[0]
                if self._problems
                else "Give each recording a label or annotations."
            )
            raise InputError(f"The model cannot learn from any recording in {self.folder}. {cause}")
        if len(self.counts) < 2 and model.classifier.familiarity is None:
            raise InputError(
                f"{self.predictor.origin} stores no summary of its training classes, so it needs "
                f"examples of two classes or more. Add some to {self.folder}, or train the model "
                "again."
            )
        rows = index_by_recording(pd.concat(tables))
        features = rows.reindex(columns=model.classifier.feature_names_in_)
        labels = rows["label"].map(self._class_of, na_action="ignore").to_numpy(object)
        frame_s = card.preprocessing.frames.step_s if card.reads == "frames" else None
        classifier = model.classifier.adapted(features, labels, frame_s)
        classifier.falls = [label for label in classifier.classes_ if label in self._fall_labels]
        card = card.adapted_to(
            self._digests, self._fall_labels, any(item.simulated for item in self.recordings)
        )
        card = card.model_copy(update={"levels": self._example_levels()})
        return with_classifier(replace(model, card=card), classifier)

    def _example_levels(self) -> dict[str, Levels]:
        people = dict.fromkeys(self._people.values())
        return {
            name: typical_levels(person.levels_of(name) or {} for person in people)
            for name in self.predictor.card.levels
        }

    def _class_of(self, label: str) -> str:
        if not self.predictor.is_binary:
            return label
        return FALL if label in self._fall_labels else OTHER

    def _labelled_rows(self, recording: Recording, streams: list[Stream]) -> Iterator[pd.DataFrame]:
        """Yield rows with a `label`, and with the number of the `example` that they are of.

        A model that knows only clips takes each annotation as one.
        """
        if recording.label:
            yield self._rows(streams, continuous=False).assign(label=recording.label, example=0)
        elif self.predictor.card.knows_only_clips():
            for start_s, end_s, label in recording.annotations:
                clip = cut_clip(streams, start_s, end_s)
                if clip:
                    yield self._rows(clip, continuous=False).assign(label=label, example=0)
        elif recording.annotations:
            rows = self._rows(streams, continuous=True)
            rows = rows.assign(centre_s=(rows["start_s"] + rows["end_s"]) / 2)
            annotations = annotations_table([recording]).assign(recording="")
            labels = label_at(rows["centre_s"].to_numpy(), annotations)
            yield rows.assign(label=labels, example=containing_span(rows, "centre_s", annotations))

    def _rows(self, streams: list[Stream], continuous: bool) -> pd.DataFrame:
        card = self.predictor.card
        return feature_table("", streams, card.preprocessing, card.reads, continuous)


def _example_labels(rows: pd.DataFrame) -> list[str]:
    return list(rows.dropna(subset="label").drop_duplicates("example")["label"])


def _check_spelling(labels: set[str], classes: list[str], folder: Path) -> None:
    """A label that is a class but for its spelling would become a second class, and split it."""

    def plain(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold()))

    by_plain = {plain(name): name for name in classes}
    for label in sorted(labels - set(classes)):
        if plain(label) in by_plain:
            raise InputError(
                f"{folder}: the label '{label}' is spelt '{by_plain[plain(label)]}' in the model. "
                "Use that spelling in the manifest and the annotations."
            )
