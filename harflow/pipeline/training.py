"""Fitting a recipe's model with its alarm, and its predictions for a fold."""

from dataclasses import dataclass

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import AlarmSettings, Target
from harflow.core.warnings import warn
from harflow.evaluation.alarms import choose_threshold, timelines
from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.protocols import Fold
from harflow.models.alarm import AlarmClassifier
from harflow.models.fitting import fit, probabilities
from harflow.models.sequence.ridge_solvers import FoldCache
from harflow.models.specs import ModelSpec
from harflow.pipeline.tables import FALL, as_falls, decisions


@dataclass(frozen=True)
class TrainingSpec:
    """What a model is to learn, beside the rows. `falls` are the labels that count as such."""

    model_spec: ModelSpec
    target: Target
    falls: list[str]
    alarm: AlarmSettings
    seed: int

    def relabel(self, rows: pd.DataFrame) -> pd.DataFrame:
        return as_falls(rows, self.falls) if self.target == "falls" else rows

    @property
    def fall_classes(self) -> list[str]:
        return [FALL] if self.target == "falls" else self.falls


def learn(
    spec: TrainingSpec,
    rows: pd.DataFrame,
    annotations: pd.DataFrame,
    cache: FoldCache | None = None,
) -> dict[str, AlarmClassifier]:
    """The entrant's model by its name, or one for each of its fusion rules."""
    rows, annotations = spec.relabel(rows), spec.relabel(annotations)
    if spec.target == "falls":
        # The classifier sees what the detector lets through, if that leaves it something to learn.
        labels = rows["label"].where(rows[spec.model_spec.columns(list(rows))].notna().any(axis=1))
        rows = rows.assign(label=labels) if labels.nunique() > 1 else rows
    models = {}
    for name, (model, held_out) in fit(spec.model_spec, rows, spec.seed, cache).items():
        models[name] = classifier = AlarmClassifier(model, spec.fall_classes)
        if spec.falls and len(annotations):
            probability = classifier.fall_probability(classifier.screen(held_out, rows))
            times = rows[["recording", "start_s", "end_s", "decided_s"]]
            scored = times.assign(probability=probability)
            classifier.alarm_threshold = _threshold(spec, scored, annotations)
    return models


def _threshold(spec: TrainingSpec, rows: pd.DataFrame, annotations: pd.DataFrame) -> float:
    """From chances for training subjects, each given by a model that had not seen them."""
    heard = rows["probability"].notna().groupby(rows["recording"]).transform("any")
    lines = timelines(rows[heard], annotations, spec.fall_classes)
    if not any(len(line.falls_s) for line in lines):
        warn("no annotated fall of a training subject could be held out, so alarms start at 0.5")
        return 0.5
    threshold, met = choose_threshold(lines, spec.alarm)
    warn("no threshold meets evaluate.alarm on the training subjects; the nearest stands", not met)
    return threshold


def predict_fold(
    spec: TrainingSpec, table: pd.DataFrame, annotations: pd.DataFrame, fold: Fold, cache: FoldCache
) -> tuple[pd.DataFrame, dict[str, AlarmClassifier]]:
    """The rows of predictions.parquet for one fold, and the models that gave them."""
    held_out = table["recording"].isin(fold.test)
    training = ~held_out if fold.train is None else table["recording"].isin(fold.train)
    if table["label"][training].isna().all():
        raise InputError(f"Fold {fold.name} has nothing labelled to train on. Annotate more.")
    models = learn(spec, table[training], annotations, cache)
    test, first = spec.relabel(table[held_out]), next(iter(models.values()))
    classes = sorted(spec.relabel(table[["label"]])["label"].dropna().unique())
    parts = []
    fitted = {name: each.model for name, each in models.items()}
    for name, found in probabilities(spec.model_spec.name, fitted, test).items():
        model = models.get(name, first)
        found = pd.DataFrame(model.screen(found, test), test.index, model.classes_)
        found = found.reindex(columns=classes, fill_value=0.0)
        rows = decisions(table[held_out], found, set(annotations["recording"]))
        if spec.falls and len(annotations):
            rows = rows.assign(decided_s=test["decided_s"], alarm_threshold=model.alarm_threshold)
        parts.append(spec.relabel(cut_at_annotations(rows, annotations)))
        parts[-1].insert(0, "model", name)
        parts[-1].insert(1, "fold", fold.name)
    rows = pd.concat(parts)
    texts = rows.columns.intersection(["label", "predicted", "activity"])
    return rows.astype(dict.fromkeys(texts, "str")), models
