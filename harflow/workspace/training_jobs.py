"""What the stages that fit models share: the lineup, and the job that predicts one fold."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import AlarmSettings
from harflow.core.warnings import warn
from harflow.evaluation.protocols import Fold
from harflow.evaluation.scoring import find_falls
from harflow.models.fitting import build
from harflow.models.sequence.ridge_solvers import FoldCache
from harflow.models.specs import model_specs
from harflow.models.tuning import TunedClassifier
from harflow.pipeline.training import TrainingSpec, predict_fold
from harflow.workspace.cache import Job
from harflow.workspace.parquet import read_columns, read_frame, to_parquet
from harflow.workspace.runner import StageContext
from harflow.workspace.stages import ANNOTATIONS, TABLES


def training_specs(work: StageContext) -> list[TrainingSpec]:
    """One for each model that the run compares, the headline first."""
    settings, annotations = work.settings, read_frame(work.path(ANNOTATIONS))
    labels = pd.concat([work.recordings()["label"], annotations["label"]]).dropna()
    falls = find_falls(set(labels), settings.evaluate.fall_labels)
    if settings.train.target == "falls" and len(falls) in (0, labels.nunique()):
        raise InputError(
            f"The recipe {settings.recipe} tells falls from all else, but "
            f"{'every' if falls else 'no'} label counts as a fall. Set evaluate.fall_labels."
        )
    alarm = settings.evaluate.alarm
    if alarm != AlarmSettings() and not (falls and len(annotations)):
        warn("evaluate.alarm has no effect, as it needs falls and annotated recordings")
    tables = {reads: work.path(table) for reads, table in TABLES.items()}
    features = {
        reads: read_columns(file) if file.exists() else [] for reads, file in tables.items()
    }
    specs = model_specs(settings.train, features, settings.frames.step_s)
    return [
        TrainingSpec(each, settings.train.target, falls, alarm, settings.seed) for each in specs
    ]


def table_for(spec: TrainingSpec, work: StageContext) -> Path:
    return work.path(TABLES[spec.model_spec.model.reads])


def fold_jobs(
    work: StageContext, table: Path, spec: TrainingSpec, folds: Sequence[Fold]
) -> list[Job]:
    """A job for each fold, or one for all if the model shares work between them."""
    name, given = spec.model_spec.name, (table, work.path(ANNOTATIONS), spec)
    if getattr(build(spec.model_spec, spec.seed)[0], "shares_work", False):
        return [Job(f"{name}, all folds", _predict, *given, folds)]
    return [Job(f"{name}, fold {fold.name}", _predict, *given, [fold]) for fold in folds]


def _predict(features: Path, annotations: Path, spec: TrainingSpec, folds: Sequence[Fold]) -> bytes:
    columns = read_columns(features)
    own = [*(name for name in columns if "." not in name), *spec.model_spec.columns(columns)]
    table, truth = read_frame(features, own), read_frame(annotations)
    parts, selected = [], []
    cache: FoldCache = {}
    for fold in folds:
        rows, models = predict_fold(spec, table, truth, fold, cache)
        parts.append(rows)
        if isinstance(first := next(iter(models.values())).model, TunedClassifier):
            selected += first.selected()
    return to_parquet(pd.concat(parts), selected={spec.model_spec.name: selected})
