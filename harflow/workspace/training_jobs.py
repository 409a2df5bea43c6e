"""What the stages that fit models share: which models to fit, and the jobs that predict folds."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self, get_args

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import AlarmSettings, RowKind, Settings
from harflow.core.warnings import suppress_warnings, warn
from harflow.core.zips import unzip_files, zip_files
from harflow.evaluation.ground_truth import GroundTruth, all_labels, resolve_fall_labels
from harflow.evaluation.protocols import Fold
from harflow.evaluation.scoring import HeldOut
from harflow.models.fitting import shares_work_between_folds
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.specs import ModelSpec, model_specs
from harflow.models.tuning import TunedClassifier
from harflow.pipeline.folds import predict_fold
from harflow.pipeline.training import TrainingSpec
from harflow.workspace.cache import Job
from harflow.workspace.fused_tables import read_table
from harflow.workspace.outputs import Fused, Ingested, part_files
from harflow.workspace.parquet import (
    read_columns,
    read_frame,
    read_metadata,
    to_parquet,
)


class TruthFiles(NamedTuple):
    recordings: Path
    annotations: Path

    @classmethod
    def of(cls, ingested: Ingested) -> Self:
        return cls(ingested.recordings, ingested.annotations)

    def read(self, spec: TrainingSpec) -> GroundTruth:
        return GroundTruth(
            read_frame(self.recordings), read_frame(self.annotations), spec.fall_labels
        )


class FoldResult(NamedTuple):
    """A job's two tables as Parquet, and the features that its model selected in each fold."""

    predictions: bytes
    fall_scores: bytes
    model: str
    selected: list[str]

    def pack(self) -> bytes:
        details = json.dumps([self.model, self.selected]).encode()
        return zip_files({"rows": self.predictions, "scores": self.fall_scores, "details": details})

    @classmethod
    def unpack(cls, content: bytes) -> Self:
        predictions, fall_scores, details = unzip_files(content).values()
        return cls(predictions, fall_scores, *json.loads(details))


def training_specs(settings: Settings, ingested: Ingested, fused: Fused) -> list[TrainingSpec]:
    """List the models that the run fits, the headline first. Without falls there is no detector."""
    recordings = read_frame(ingested.recordings)
    labels = all_labels(recordings, read_frame(ingested.annotations))
    fall_labels = resolve_fall_labels(labels, settings.evaluate.fall_labels)
    is_continuous = recordings["label"].isna().any()
    has_others = len(fall_labels) < len(labels) or is_continuous
    if settings.train.is_binary and not (fall_labels and has_others):
        raise InputError(
            f"The recipe {settings.recipe} separates falls from all other activities, but "
            f"{'every' if fall_labels else 'no'} label counts as a fall. Set evaluate.fall_labels."
        )
    parts = {kind: part_files(fused.table(kind)) for kind in get_args(RowKind)}
    columns = {kind: read_columns(files[0]) for kind, files in parts.items() if files}
    models = model_specs(settings.train, columns, settings.frames.step_s)
    models = [model for model in models if fall_labels or not model.is_detector]
    models = [_with_weight_files(model, ingested.root) for model in models]
    alarm = settings.evaluate.alarm
    has_threshold = any(model.is_detector for model in models) or (fall_labels and is_continuous)
    if alarm != AlarmSettings() and not has_threshold:
        warn("evaluate.alarm has no effect, as it needs falls and annotated recordings")
    return [
        TrainingSpec(
            model,
            settings.train.is_binary or model.is_detector,
            fall_labels,
            alarm,
            settings.seed,
            read_metadata(parts[model.settings.reads][0]).get("look_ahead_s", 0),
            is_headline=model is models[0],
        )
        for model in models
    ]


def _with_weight_files(model: ModelSpec, root: Path) -> ModelSpec:
    """Give a folder of weights its whole path, and list its files so that the cache sees them."""
    folder = model.settings.weights_folder(root)
    if folder is None:
        return model
    grid = model.settings.grid | {"weights": [str(folder)]}
    files = tuple(sorted(filter(Path.is_file, folder.glob("*"))))
    settings = model.settings.model_copy(update={"grid": grid})
    return replace(model, settings=settings, weight_files=files)


def stored_specs(settings: Settings, ingested: Ingested, fused: Fused) -> list[TrainingSpec]:
    """List the headline and the detector that raises its alarms. `evaluate` gives the warnings."""
    with suppress_warnings():
        headline, *others = training_specs(settings, ingested, fused)
    return [headline, *(spec for spec in others if spec.model.is_detector)]


def read_features(table: Path, spec: TrainingSpec) -> pd.DataFrame:
    """Read a table without the features that the model has no use for."""
    columns = read_columns(part_files(table)[0])
    metadata = [name for name in columns if "." not in name]
    return read_table(table, metadata + spec.model.feature_columns(columns))


def _predict(
    table_file: Path, truth_files: TruthFiles, spec: TrainingSpec, folds: Sequence[Fold]
) -> bytes:
    table = read_features(table_file, spec)
    truth = truth_files.read(spec)
    cache = FoldCache()
    parts, selected = [], []
    for fold in folds:
        held_out, classifier = predict_fold(spec, table, truth, fold, cache)
        parts.append(held_out)
        if isinstance(classifier.model, TunedClassifier):
            selected += classifier.model.selected_features()
    held_out = HeldOut.join(parts)
    tables = to_parquet(held_out.predictions), to_parquet(held_out.fall_scores)
    return FoldResult(*tables, spec.model.name, selected).pack()


def fold_jobs(
    spec: TrainingSpec,
    table: Path,
    truth: TruthFiles,
    folds: Sequence[Fold],
    predict: Callable[..., bytes] = _predict,
    *arguments: Any,
) -> list[Job]:
    """Make a job for each fold, or one for all if the model shares work between them."""
    name = spec.model.name
    if shares_work_between_folds(spec.model):
        return [Job(f"{name}, all folds", predict, table, truth, spec, folds, *arguments)]
    return [
        Job(f"{name}, fold {fold.name}", predict, table, truth, spec, [fold], *arguments)
        for fold in folds
    ]
