"""Fitting a recipe's model with its alarm threshold."""

from dataclasses import dataclass

import pandas as pd

from harflow.core.labels import FALL, binarise_falls
from harflow.core.settings import AlarmSettings
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn
from harflow.evaluation.alarms import Timeline, label_fall_scores
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.thresholds import UNMET_TARGET, choose_threshold
from harflow.models.alarm import AlarmClassifier
from harflow.models.fitting import fit
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.specs import ModelSpec
from harflow.pipeline.detector_training import fit_detector
from harflow.pipeline.familiarity import fit_familiarity
from harflow.pipeline.tables import add_predictions


@dataclass(frozen=True)
class TrainingSpec:
    """All that a fit depends on, beside its rows. `look_ahead_s` is that of its features.

    Only the headline learns what is familiar, as only it is put to use.
    """

    model: ModelSpec
    is_binary: bool
    fall_labels: list[str]
    alarm: AlarmSettings
    seed: int
    look_ahead_s: float = 0
    is_headline: bool = False

    def relabel(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give the rows the labels that the model is to learn."""
        return binarise_falls(rows, self.fall_labels) if self.is_binary else rows

    @property
    def fall_classes(self) -> list[str]:
        return [FALL] if self.is_binary else self.fall_labels

    def fall_scores(self, predictions: pd.DataFrame, classifier: AlarmClassifier) -> pd.DataFrame:
        look_ahead_s = self.look_ahead_s + classifier.receptive_field_s
        return label_fall_scores(predictions, self.fall_classes, look_ahead_s)


def fit_classifiers(
    spec: TrainingSpec, rows: pd.DataFrame, truth: GroundTruth, cache: FoldCache | None = None
) -> dict[str, AlarmClassifier]:
    """Fit the model on these rows. The result is by name, as each fusion rule makes a model."""
    if spec.model.is_detector:
        detector = fit_detector(spec.model, rows, truth.spans, spec.alarm, spec.seed)
        return {spec.model.name: AlarmClassifier(detector, [FALL])}
    rows = spec.relabel(rows)
    if spec.is_binary:
        # The classifier sees what the detector lets through, if that leaves it something to learn.
        has_features = rows[spec.model.feature_columns(list(rows))].notna().any(axis=1)
        labels = rows["label"].where(has_features)
        rows = rows.assign(label=labels) if labels.nunique() > 1 else rows
    classifiers = {}
    for name, (model, held_out) in fit(spec.model, rows, spec.seed, cache).items():
        classifier = classifiers[name] = AlarmClassifier(model, spec.fall_classes)
        if spec.fall_labels and "decided_s" in rows:
            classifier.alarm_threshold = _alarm_threshold(spec, classifier, rows, held_out, truth)
        if spec.is_headline and len(classifiers) == 1:
            classifier.familiarity = fit_familiarity(
                spec.model, rows, classifier.classes_, held_out, cache or FoldCache()
            )
    return classifiers


def _alarm_threshold(
    spec: TrainingSpec,
    classifier: AlarmClassifier,
    rows: pd.DataFrame,
    held_out: FloatArray,
    truth: GroundTruth,
) -> float:
    """Choose it on the training subjects, each scored by a model that had not seen them."""
    held_out = classifier.rule_out_empty_falls(held_out, rows)
    probabilities = pd.DataFrame(held_out, rows.index, classifier.classes_)
    is_scored = probabilities.notna().all(axis=1).groupby(rows["recording"]).transform("any")
    probabilities = probabilities[is_scored].fillna(0)
    predictions = add_predictions(rows[is_scored], probabilities, truth.continuous)
    fall_scores = spec.fall_scores(predictions.assign(decided_s=rows["decided_s"]), classifier)
    timeline = Timeline(fall_scores, truth.spans, spec.alarm.tolerance_s)
    if timeline.spans.falls.empty:
        warn(
            "no fall of a training subject could be held out for validation, so the alarm "
            "threshold is 0.5"
        )
        return 0.5
    threshold, is_met = choose_threshold(timeline, spec.alarm)
    warn(UNMET_TARGET, not is_met)
    return threshold
