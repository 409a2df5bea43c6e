"""What the stages that fit models share: the lineup, and the job that predicts one fold."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.notes import note
from harflow.core.settings import Alarm
from harflow.evaluation.protocols import Fold
from harflow.evaluation.scoring import find_falls
from harflow.method.learning import Lesson, predict_fold
from harflow.models.fitting import build
from harflow.models.lineup import lineup
from harflow.models.solvers import Memo
from harflow.models.tuning import Tuned
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import ANNOTATIONS, TABLES
from harflow.tasks.runtime.tables import read_columns, read_frame, to_parquet
from harflow.tasks.runtime.work import Work


def lessons(work: Work) -> list[Lesson]:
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
    if alarm != Alarm() and not (falls and len(annotations)):
        note("evaluate.alarm has no effect, as it needs falls and annotated recordings")
    tables = {reads: work.path(table) for reads, table in TABLES.items()}
    features = {
        reads: read_columns(file) if file.exists() else [] for reads, file in tables.items()
    }
    entrants = lineup(settings.train, features, settings.frames.step_s)
    return [Lesson(each, settings.train.target, falls, alarm, settings.seed) for each in entrants]


def table_for(lesson: Lesson, work: Work) -> Path:
    return work.path(TABLES[lesson.entrant.model.reads])


def fold_jobs(work: Work, table: Path, lesson: Lesson, folds: Sequence[Fold]) -> list[Job]:
    """A job for each fold, or one for all if the model shares work between them."""
    name, given = lesson.entrant.name, (table, work.path(ANNOTATIONS), lesson)
    if getattr(build(lesson.entrant, lesson.seed)[0], "shares_work", False):
        return [Job(f"{name}, all folds", _predict, *given, folds)]
    return [Job(f"{name}, fold {fold.name}", _predict, *given, [fold]) for fold in folds]


def _predict(features: Path, annotations: Path, lesson: Lesson, folds: Sequence[Fold]) -> bytes:
    columns = read_columns(features)
    own = [*(name for name in columns if "." not in name), *lesson.entrant.columns(columns)]
    table, truth = read_frame(features, own), read_frame(annotations)
    parts, selected = [], []
    memo: Memo = {}
    for fold in folds:
        rows, models = predict_fold(lesson, table, truth, fold, memo)
        parts.append(rows)
        if isinstance(first := next(iter(models.values())).model, Tuned):
            selected += first.selected()
    return to_parquet(pd.concat(parts), selected={lesson.entrant.name: selected})
