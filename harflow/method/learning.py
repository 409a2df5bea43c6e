"""Fitting a recipe's model with its alarm, and its predictions for a fold."""

from dataclasses import dataclass

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.notes import note
from harflow.core.settings import Alarm, Target
from harflow.evaluation.events import choose_threshold, timelines
from harflow.evaluation.protocols import Fold
from harflow.evaluation.timeline import cut_at_annotations
from harflow.method.tables import FALL, as_falls, decisions
from harflow.models.fitting import chances, fit
from harflow.models.lineup import Entrant
from harflow.models.recogniser import Recogniser
from harflow.models.solvers import Memo


@dataclass(frozen=True)
class Lesson:
    """What a model is to learn, beside the rows. `falls` are the labels that count as such."""

    entrant: Entrant
    target: Target
    falls: list[str]
    alarm: Alarm
    seed: int

    def relabel(self, rows: pd.DataFrame) -> pd.DataFrame:
        return as_falls(rows, self.falls) if self.target == "falls" else rows

    @property
    def fall_classes(self) -> list[str]:
        return [FALL] if self.target == "falls" else self.falls


def learn(
    lesson: Lesson, rows: pd.DataFrame, annotations: pd.DataFrame, memo: Memo | None = None
) -> dict[str, Recogniser]:
    """The entrant's model by its name, or one for each of its fusion rules."""
    rows, annotations = lesson.relabel(rows), lesson.relabel(annotations)
    if lesson.target == "falls":
        # The classifier sees what the detector lets through, if that leaves it something to learn.
        labels = rows["label"].where(rows[lesson.entrant.columns(list(rows))].notna().any(axis=1))
        rows = rows.assign(label=labels) if labels.nunique() > 1 else rows
    models = {}
    for name, (model, held_out) in fit(lesson.entrant, rows, lesson.seed, memo).items():
        models[name] = recogniser = Recogniser(model, lesson.fall_classes)
        if lesson.falls and len(annotations):
            chance = recogniser.chance_of_fall(recogniser.screen(held_out, rows))
            times = rows[["recording", "start_s", "end_s", "decided_s"]]
            scored = times.assign(chance=chance)
            recogniser.alarm_threshold = _threshold(lesson, scored, annotations)
    return models


def _threshold(lesson: Lesson, rows: pd.DataFrame, annotations: pd.DataFrame) -> float:
    """From chances for training subjects, each given by a model that had not seen them."""
    heard = rows["chance"].notna().groupby(rows["recording"]).transform("any")
    lines = timelines(rows[heard], annotations, lesson.fall_classes)
    if not any(len(line.falls_s) for line in lines):
        note("no annotated fall of a training subject could be held out, so alarms start at 0.5")
        return 0.5
    threshold, met = choose_threshold(lines, lesson.alarm)
    note("no threshold meets evaluate.alarm on the training subjects; the nearest stands", not met)
    return threshold


def predict_fold(
    lesson: Lesson, table: pd.DataFrame, annotations: pd.DataFrame, fold: Fold, memo: Memo
) -> tuple[pd.DataFrame, dict[str, Recogniser]]:
    """The rows of predictions.parquet for one fold, and the models that gave them."""
    held_out = table["recording"].isin(fold.test)
    training = ~held_out if fold.train is None else table["recording"].isin(fold.train)
    if table["label"][training].isna().all():
        raise InputError(f"Fold {fold.name} has nothing labelled to train on. Annotate more.")
    models = learn(lesson, table[training], annotations, memo)
    test, first = lesson.relabel(table[held_out]), next(iter(models.values()))
    classes = sorted(lesson.relabel(table[["label"]])["label"].dropna().unique())
    parts = []
    fitted = {name: each.model for name, each in models.items()}
    for name, found in chances(lesson.entrant.name, fitted, test).items():
        model = models.get(name, first)
        found = pd.DataFrame(model.screen(found, test), test.index, model.classes_)
        found = found.reindex(columns=classes, fill_value=0.0)
        rows = decisions(table[held_out], found, set(annotations["recording"]))
        if lesson.falls and len(annotations):
            rows = rows.assign(decided_s=test["decided_s"], alarm_threshold=model.alarm_threshold)
        parts.append(lesson.relabel(cut_at_annotations(rows, annotations)))
        parts[-1].insert(0, "model", name)
        parts[-1].insert(1, "fold", fold.name)
    rows = pd.concat(parts)
    texts = rows.columns.intersection(["label", "predicted", "activity"])
    return rows.astype(dict.fromkeys(texts, "str")), models
