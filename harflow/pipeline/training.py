"""Fitting a recipe's model with its alarm threshold, and predicting one fold with it."""

from dataclasses import dataclass

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import AlarmSettings, Target
from harflow.core.warnings import warn
from harflow.evaluation.alarms import build_timelines, choose_threshold
from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.protocols import Fold
from harflow.models.alarm import AlarmClassifier
from harflow.models.fitting import fit, predict_all
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.specs import ModelSpec
from harflow.pipeline.tables import FALL, add_predictions, binarise_falls


@dataclass(frozen=True)
class TrainingSpec:
    """All that a fit depends on, beside its rows."""

    model: ModelSpec
    target: Target
    fall_labels: list[str]
    alarm: AlarmSettings
    seed: int

    def relabel(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give the rows the labels that the model is to learn."""
        return binarise_falls(rows, self.fall_labels) if self.target == "falls" else rows

    @property
    def fall_classes(self) -> list[str]:
        return [FALL] if self.target == "falls" else self.fall_labels


def fit_classifiers(
    spec: TrainingSpec,
    rows: pd.DataFrame,
    annotations: pd.DataFrame,
    cache: FoldCache | None = None,
) -> dict[str, AlarmClassifier]:
    """Fit the model on these rows. The result is by name, as each fusion rule makes a model."""
    rows = spec.relabel(rows)
    annotations = spec.relabel(annotations)
    if spec.target == "falls":
        # The classifier sees what the detector lets through, if that leaves it something to learn.
        has_features = rows[spec.model.feature_columns(list(rows))].notna().any(axis=1)
        labels = rows["label"].where(has_features)
        rows = rows.assign(label=labels) if labels.nunique() > 1 else rows
    classifiers = {}
    for name, (model, held_out) in fit(spec.model, rows, spec.seed, cache).items():
        classifier = classifiers[name] = AlarmClassifier(model, spec.fall_classes)
        if spec.fall_labels and len(annotations):
            held_out = classifier.rule_out_empty_falls(held_out, rows)
            times = rows[["recording", "start_s", "end_s", "decided_s"]]
            scored = times.assign(probability=classifier.fall_probability(held_out))
            classifier.alarm_threshold = _alarm_threshold(spec, scored, annotations)
    return classifiers


def _alarm_threshold(spec: TrainingSpec, rows: pd.DataFrame, annotations: pd.DataFrame) -> float:
    """Choose it on the training subjects, each scored by a model that had not seen them."""
    is_scored = rows["probability"].notna().groupby(rows["recording"]).transform("any")
    held_out = build_timelines(rows[is_scored], annotations, spec.fall_classes)
    if not any(len(timeline.falls_s) for timeline in held_out):
        warn("no annotated fall of a training subject could be held out, so alarms start at 0.5")
        return 0.5
    threshold, met = choose_threshold(held_out, spec.alarm)
    warn("no threshold meets evaluate.alarm on the training subjects; the nearest stands", not met)
    return threshold


def predict_fold(
    spec: TrainingSpec, table: pd.DataFrame, annotations: pd.DataFrame, fold: Fold, cache: FoldCache
) -> tuple[pd.DataFrame, dict[str, AlarmClassifier]]:
    """Return the rows of predictions.parquet for one fold, and the classifiers that gave them."""
    is_test = table["recording"].isin(fold.test)
    is_training = ~is_test if fold.train is None else table["recording"].isin(fold.train)
    if table["label"][is_training].isna().all():
        raise InputError(f"Fold {fold.name} has nothing labelled to train on. Annotate more.")
    classifiers = fit_classifiers(spec, table[is_training], annotations, cache)
    first = next(iter(classifiers.values()))
    test = spec.relabel(table[is_test])
    classes = sorted(spec.relabel(table[["label"]])["label"].dropna().unique())
    models = {name: classifier.model for name, classifier in classifiers.items()}
    parts = []
    for name, predicted in predict_all(spec.model, models, test).items():
        classifier = classifiers.get(name, first)
        predicted = classifier.rule_out_empty_falls(predicted, test)
        probabilities = pd.DataFrame(predicted, test.index, classifier.classes_)
        probabilities = probabilities.reindex(columns=classes, fill_value=0.0)
        rows = add_predictions(table[is_test], probabilities, set(annotations["recording"]))
        if spec.fall_labels and len(annotations):
            threshold = classifier.alarm_threshold
            rows = rows.assign(decided_s=test["decided_s"], alarm_threshold=threshold)
        rows = spec.relabel(cut_at_annotations(rows, annotations))
        rows.insert(0, "model", name)
        rows.insert(1, "fold", fold.name)
        parts.append(rows)
    rows = pd.concat(parts)
    text_columns = rows.columns.intersection(["label", "predicted", "activity"])
    return rows.astype(dict.fromkeys(text_columns, "str")), classifiers
