"""What the stages that fit models share: which models to fit, and the jobs that predict folds."""

from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import AlarmSettings, RowKind, Settings
from harflow.core.warnings import warn
from harflow.evaluation.protocols import Fold
from harflow.evaluation.scoring import resolve_fall_labels
from harflow.models.fitting import build
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.specs import model_specs
from harflow.models.tuning import TunedClassifier
from harflow.pipeline.training import TrainingSpec, predict_fold
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Fused, Ingested
from harflow.workspace.parquet import read_columns, read_frame, to_parquet


def training_specs(settings: Settings, ingested: Ingested, fused: Fused) -> list[TrainingSpec]:
    """List the models that the run compares, the headline first."""
    annotations = read_frame(ingested.annotations)
    labels = pd.concat([read_frame(ingested.recordings)["label"], annotations["label"]]).dropna()
    fall_labels = resolve_fall_labels(set(labels), settings.evaluate.fall_labels)
    if settings.train.target == "falls" and len(fall_labels) in (0, labels.nunique()):
        raise InputError(
            f"The recipe {settings.recipe} tells falls from all else, but "
            f"{'every' if fall_labels else 'no'} label counts as a fall. Set evaluate.fall_labels."
        )
    alarm = settings.evaluate.alarm
    if alarm != AlarmSettings() and not (fall_labels and len(annotations)):
        warn("evaluate.alarm has no effect, as it needs falls and annotated recordings")
    tables = {row_kind: fused.table(row_kind) for row_kind in get_args(RowKind)}
    columns = {kind: read_columns(file) if file.exists() else [] for kind, file in tables.items()}
    return [
        TrainingSpec(model, settings.train.target, fall_labels, alarm, settings.seed)
        for model in model_specs(settings.train, columns, settings.frames.step_s)
    ]


def fold_jobs(
    spec: TrainingSpec, table: Path, annotations: Path, folds: Sequence[Fold]
) -> list[Job]:
    """Make a job for each fold, or one for all if the model shares work between them."""
    name = spec.model.name
    classifier, _ = build(spec.model, spec.seed)
    if getattr(classifier, "uses_fold_cache", False):
        return [Job(f"{name}, all folds", _predict, table, annotations, spec, folds)]
    return [
        Job(f"{name}, fold {fold.name}", _predict, table, annotations, spec, [fold])
        for fold in folds
    ]


def _predict(
    table_file: Path, annotations_file: Path, spec: TrainingSpec, folds: Sequence[Fold]
) -> bytes:
    columns = read_columns(table_file)
    metadata = [name for name in columns if "." not in name]
    table = read_frame(table_file, metadata + spec.model.feature_columns(columns))
    annotations = read_frame(annotations_file)
    cache = FoldCache()
    parts, selected = [], []
    for fold in folds:
        rows, classifiers = predict_fold(spec, table, annotations, fold, cache)
        parts.append(rows)
        model = next(iter(classifiers.values())).model
        if isinstance(model, TunedClassifier):
            selected += model.selected_features()
    return to_parquet(pd.concat(parts), selected={spec.model.name: selected})
