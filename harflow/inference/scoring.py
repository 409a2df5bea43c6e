"""Scoring a stored model on a labelled data set, by what `predict` makes of each recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from harflow.captures.catalogue import (
    StreamSummary,
    annotations_table,
    files_table,
    recordings_table,
    summarise_stream,
)
from harflow.captures.manifest import Recording, read_manifest
from harflow.captures.recording import read_recording
from harflow.core.errors import InputError
from harflow.core.streams import Stream, kind_of, sensor_of
from harflow.core.warnings import suppress_warnings
from harflow.evaluation.caveats import left_out_caveats
from harflow.evaluation.ground_truth import (
    GroundTruth,
    all_labels,
    check_labels_exist,
    resolve_fall_labels,
)
from harflow.evaluation.results import Scores
from harflow.evaluation.scoring import list_alarms, score
from harflow.inference.assessments import Assessments
from harflow.inference.people import people_by_recording
from harflow.inference.predictor import Predictor


@dataclass(frozen=True)
class ScoredDataset:
    """`rejected` has the path of each file that could not be used, and the reason.

    `warnings` are those of the caveats that come from the model, and not from its scores.
    `read_stream` takes a recording's and a stream's name.
    """

    folder: Path
    scores: Scores
    predictions: pd.DataFrame
    alarms: pd.DataFrame
    truth: GroundTruth
    files: pd.DataFrame
    read_stream: Callable[[str, str], Stream]
    rejected: list[tuple[str, str]]
    warnings: list[str]

    @property
    def name(self) -> str:
        return self.folder.name


class DatasetScorer:
    """Predicts a data set's recordings one at a time, and then scores them together.

    `fall_labels` are those of its falls that cannot be told from their names.
    """

    def __init__(self, predictor: Predictor, folder: Path, fall_labels: Sequence[str] = ()) -> None:
        self.predictor = predictor
        self.folder = folder.resolve()
        self.recordings = read_manifest(folder)
        labels = {label for recording in self.recordings for label in recording.labels}
        self._fall_labels = find_fall_labels(predictor, labels, fall_labels)
        self._usable: list[tuple[Recording, list[StreamSummary]]] = []
        people = people_by_recording(predictor.card, len(predictor.classes), self.recordings)
        self._assessments = Assessments(predictor, people)
        self._rejected: list[tuple[str, str]] = []
        self._left_out: list[tuple[str, str]] = []

    def predict(self, recording: Recording) -> None:
        data = read_recording(recording.sources)
        self._rejected += recording.rejections(data.rejected)
        if not data.streams:
            return
        try:
            self._assessments.add(recording.name, data.streams, is_clip=bool(recording.label))
        except InputError as error:
            reason = str(error).removeprefix(f"{recording.name}: ")
            self._rejected += recording.rejections(dict.fromkeys(data.digests, reason))
            return
        self._left_out += data.left_out.items()
        self._usable.append((recording, list(map(summarise_stream, data.streams))))

    def finish(self) -> ScoredDataset:
        if not self._usable:
            path, reason = self._rejected[0]
            raise InputError(
                f"The model cannot use any recording in {self.folder}. {path}: {reason}"
            )
        card = self.predictor.card
        recordings = recordings_table(self._usable).assign(dataset=self.folder.name)
        annotations = annotations_table(recording for recording, _ in self._usable)
        as_labelled = GroundTruth(recordings, annotations, self._fall_labels)
        held_out = self._assessments.held_out(as_labelled)
        truth = as_labelled.binarised() if self.predictor.is_binary else as_labelled
        scores = score(held_out, truth, "stored_model", card.alarm, seed=0)
        scores.n_rejected = len(self._rejected)
        scores.simulated |= card.simulated
        scores.sensors = sorted(set(map(sensor_of, card.streams)))
        n_trained_on = self._count_trained_on()
        scores.optimistic = n_trained_on > 0
        warnings = list(self._warnings(truth, n_trained_on))
        scores.caveats[:0] = warnings
        scores.caveats += left_out_caveats(self._left_out)
        return ScoredDataset(
            self.folder,
            scores,
            held_out.predictions,
            list_alarms(held_out, truth, card.alarm),
            as_labelled,
            files_table(self.recordings),
            self._read_stream,
            self._rejected,
            warnings,
        )

    def _read_stream(self, recording: str, name: str) -> Stream:
        sources = next(entry.sources for entry in self.recordings if entry.name == recording)
        with self.predictor.model.activate(), suppress_warnings():
            streams = read_recording(sources).streams
        return next(stream for stream in streams if stream.name == name)

    def _count_trained_on(self) -> int:
        card = self.predictor.card
        kinds = set(map(kind_of, card.streams))
        return sum(
            card.was_trained_on(
                stream.digest for stream in streams if kind_of(stream.name) in kinds
            )
            for _, streams in self._usable
        )

    def _warnings(self, truth: GroundTruth, n_trained_on: int) -> Iterator[str]:
        card = self.predictor.card
        if card.simulated:
            yield "The model was trained on SIMULATED data."
        if n_trained_on:
            yield (
                f"OPTIMISTIC: the model was trained on {n_trained_on} of these {len(self._usable)} "
                "recordings, so this score does not apply to new data."
            )
        if not card.training_digests:
            yield (
                "The model does not list its training recordings, so the scored recordings may be "
                "among them."
            )
        if len(self._usable) < len(self.recordings):
            n_unusable = len(self.recordings) - len(self._usable)
            yield f"{n_unusable} recordings could not be used, and are left out of all metrics."
        labels = all_labels(truth.recordings, truth.annotations)
        if unknown := labels - set(self.predictor.classes):
            yield (
                f"The model lacks {len(unknown)} of the {len(labels)} classes, such as "
                f"'{min(unknown)}'. So accuracy says little, but the fall metrics are still valid."
            )


def find_fall_labels(predictor: Predictor, labels: set[str], given: Sequence[str]) -> list[str]:
    """The model's own falls, those given, and the labels new to it that contain "fall"."""
    check_labels_exist(given, labels, "--fall-label")
    known = {*predictor.classifier.falls, *labels.intersection(predictor.card.fall_labels)}
    return sorted({*known, *given, *resolve_fall_labels(labels - set(predictor.classes), None)})
