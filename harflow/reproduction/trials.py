"""A row of an experiment at work: its model on the fused table, scored by both protocols."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd

from harflow.core.settings import DERIVED_KINDS
from harflow.core.streams import kind_of, sensor_of, stream_of
from harflow.core.warnings import suppress_warnings
from harflow.evaluation.metrics import Metrics
from harflow.evaluation.paper_results import Figures
from harflow.models.specs import fusion_sources, matching_features
from harflow.pipeline.training import TrainingSpec
from harflow.recipes.experiments import PaperProtocol, Row
from harflow.reproduction import jobs
from harflow.reproduction.lacking import LackingError, check_sensors
from harflow.reproduction.splits import split_recordings
from harflow.reproduction.timing import time_steps
from harflow.workspace.cache import Job
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.outputs import Fused, Ingested, part_file, part_files
from harflow.workspace.parquet import read_columns, read_frame
from harflow.workspace.study_jobs import Captures, captured_rate_hz, table_at_rate
from harflow.workspace.training_jobs import TruthFiles, fold_jobs, training_specs

_TIMED_RECORDINGS = 20


@dataclass(frozen=True)
class Trial:
    """`runner` has the row's settings, and the stages have run with them.

    `sensors` has the kinds of each that the row uses. If it is a row for `each` of several sensors,
    `position` is the one to take. A method raises a `LackingError` that says what the data lacks.
    """

    runner: JobRunner
    row: Row
    sensors: Mapping[str, Sequence[str]]
    position: str | None = None

    @property
    def _ingested(self) -> Ingested:
        return Ingested(self.runner.config.workspace.root)

    @cached_property
    def recordings(self) -> pd.DataFrame:
        """Those that have each of the row's sensors. Another would be scored on imputed values."""
        recordings = read_frame(self._ingested.recordings)
        recorded = [
            kinds for kinds in self.sensors.values() if set(kinds).isdisjoint(DERIVED_KINDS)
        ]

        def has_all(streams: Sequence[str]) -> bool:
            used = {kind_of(stream) for stream in streams if self._is_used(stream)}
            return not any(map(used.isdisjoint, recorded))

        complete = recordings[recordings["streams"].map(has_all)]
        if complete.empty:
            raise LackingError("no recording has all the sensors needed")
        return complete

    @cached_property
    def _spec(self) -> TrainingSpec:
        settings = self.runner.config.settings
        fused, (model_settings,) = Fused(self._ingested.root), settings.train.models.values()
        parts = part_files(fused.table(model_settings.reads))
        features = matching_features(model_settings, read_columns(parts[0]) if parts else [])
        check_sensors(self.sensors, {kind_of(stream_of(name)) for name in features})
        if not features:
            raise LackingError("the data gives none of the features needed")
        with suppress_warnings():
            spec = training_specs(settings, self._ingested, fused)[0]
        model = replace(spec.model, streams=tuple(filter(self._is_used, spec.model.streams)))
        check_sensors(self.sensors, set(map(kind_of, model.streams)))
        is_fused = (
            model.settings.fusion and len(set(fusion_sources(model.streams, model.settings))) > 1
        )
        if self.row.rule and not is_fused:
            raise LackingError("the data has only one sensor, and so no decisions to fuse")
        if not self.row.rule and len(model.settings.candidates()) == 1:
            # Inner folds would only calibrate the probabilities, which no measure here uses.
            model = replace(model, settings=model.settings.model_copy(update={"inner_folds": 1}))
        return replace(spec, model=model, is_headline=False)

    def _is_used(self, stream: str) -> bool:
        names = [name for name, kinds in self.sensors.items() if kind_of(stream) in kinds]
        if names == [self.row.each]:
            return sensor_of(stream) == self.position
        return bool(names) or not self.sensors

    @cached_property
    def _table(self) -> Path:
        reads, rate_hz = self._spec.model.settings.reads, self.row.rate_hz
        captured_hz = captured_rate_hz(self._ingested) if rate_hz else 0
        if rate_hz and rate_hz > 1.05 * captured_hz:
            raise LackingError(f"the captures have only {captured_hz:.0f} samples a second")
        if not rate_hz or rate_hz > 0.95 * captured_hz:
            return Fused(self._ingested.root).table(reads)
        folder = Path(mkdtemp(dir=self._ingested.root))
        for name, content in table_at_rate(self.runner, self._ingested, reads, rate_hz).items():
            part_file(folder, name).write_bytes(content)
        return folder

    def predict(self, protocol: PaperProtocol, counts: Sequence[int]) -> pd.DataFrame:
        """Predict the protocol's folds, with each of these `counts` of features, if any."""
        spec, settings = self._spec, self.runner.config.settings
        folds = split_recordings(self.recordings, self.row.split, protocol, settings)
        job = (jobs.predict_by_count, counts) if counts else (jobs.predict,)
        to_run = fold_jobs(spec, self._table, TruthFiles.of(self._ingested), folds, *job)
        results = self.runner.compute(to_run, keep_warnings=False)
        rows = pd.concat(map(read_frame, results), ignore_index=True)
        name = f"{spec.model.name}.{self.row.rule}" if self.row.rule else spec.model.name
        return rows[rows["model"] == name]

    def score(self, predictions: pd.DataFrame) -> Figures:
        row, recordings = self.row, self.recordings
        if row.n_features:
            predictions = predictions[predictions["n_features"] == row.n_features]
        if predictions.empty:
            raise LackingError("the data gives too few features")
        labels = [label for label in predictions["label"].unique() if self._is_scored(label)]
        if not labels:
            raise LackingError("the data has none of the labels needed")
        rows = predictions[predictions["label"].isin(labels)]
        rows = rows.join(recordings.set_index("recording")["environment"], on="recording")
        by_time, seed = recordings["label"].isna().any(), self._spec.seed
        figures = Figures.of(rows, by_time, self._spec.fall_classes, row.by, seed)
        figures.measures |= rows.filter(["n_features", "fold_s"]).mean().to_dict()
        return figures

    def _is_scored(self, label: str) -> bool:
        is_named, is_excepted = (
            any(fnmatchcase(label, pattern) for pattern in patterns)
            for patterns in (self.row.labels, self.row.except_labels)
        )
        return is_named and not is_excepted

    def seconds(self, parts: Mapping[str, Sequence[str]]) -> Metrics:
        """Time each part, which is a list of steps, on recordings from all over the data."""
        names = self.recordings["recording"]
        names = names[:: len(names) // _TIMED_RECORDINGS + 1]
        captures = Captures.of(self._ingested, self.runner.config.settings, names)
        job = Job(
            "times", time_steps, self._table, TruthFiles.of(self._ingested), self._spec, captures
        )
        by_step = json.loads(self.runner.compute_one(job))
        by_part = {
            part: sum(by_step.get(step, 0) for step in steps) for part, steps in parts.items()
        }
        return {**by_part, "total": sum(by_step.values())}
