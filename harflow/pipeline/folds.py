"""One fold: a model fitted on its training recordings, and its answers for the others."""

from collections.abc import Iterator

import pandas as pd

from harflow.core.errors import InputError
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.protocols import Fold
from harflow.evaluation.scoring import HeldOut
from harflow.models.alarm import AlarmClassifier
from harflow.models.fitting import predict_all
from harflow.models.sequence.fold_cache import FoldCache
from harflow.pipeline import detection
from harflow.pipeline.tables import add_predictions
from harflow.pipeline.training import TrainingSpec, fit_classifiers


def predict_fold(
    spec: TrainingSpec, table: pd.DataFrame, truth: GroundTruth, fold: Fold, cache: FoldCache
) -> tuple[HeldOut, AlarmClassifier]:
    """Return what each of the spec's models made of the fold, and the first of them."""
    classifiers = fit_fold(spec, table, truth, fold, cache)
    held_out = predict_with(spec, classifiers, table, truth.only(fold.test), fold.name)
    return held_out, next(iter(classifiers.values()))


def fit_fold(
    spec: TrainingSpec, table: pd.DataFrame, truth: GroundTruth, fold: Fold, cache: FoldCache
) -> dict[str, AlarmClassifier]:
    training = fold.training(truth.recordings["recording"])
    rows = table[table["recording"].isin(training)]
    if rows["label"].isna().all() and not spec.model.is_detector:
        raise InputError(
            f"Fold {fold.name} has nothing labelled to train on. Annotate more recordings."
        )
    return fit_classifiers(spec, rows, truth.only(training), cache)


def predict_with(
    spec: TrainingSpec,
    classifiers: dict[str, AlarmClassifier],
    table: pd.DataFrame,
    test: GroundTruth,
    fold_name: str = "",
) -> HeldOut:
    """Predict the table's rows of the `test` recordings, and label them."""
    predict = _detect if spec.model.is_detector else _classify
    parts = []
    for name, predictions, fall_scores in predict(spec, classifiers, table, test):
        predictions = test.label(predictions, spec.is_binary)
        parts.append(HeldOut.of_model(name, fold_name, predictions, fall_scores))
    return HeldOut.join(parts)


def _classify(
    spec: TrainingSpec,
    classifiers: dict[str, AlarmClassifier],
    table: pd.DataFrame,
    test: GroundTruth,
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Yield each model's name, predictions and fall scores."""
    first = next(iter(classifiers.values()))
    rows = table[table["recording"].isin(test.recordings["recording"])]
    classes = sorted({*first.classes_, *spec.relabel(table[["label"]])["label"].dropna().unique()})
    models = {name: classifier.model for name, classifier in classifiers.items()}
    for name, predicted in predict_all(spec.model, models, rows).items():
        classifier = classifiers.get(name, first)
        predicted = classifier.rule_out_empty_falls(predicted, rows)
        probabilities = pd.DataFrame(predicted, rows.index, classifier.classes_)
        probabilities = probabilities.reindex(columns=classes, fill_value=0.0)
        marked = rows
        if spec.is_headline and classifiers.get(name) is first:
            marked = rows.assign(unfamiliar=first.find_unfamiliar(rows, predicted))
        predictions = add_predictions(marked, probabilities, test.continuous)
        if spec.fall_labels and "decided_s" in rows:
            threshold = classifier.alarm_threshold
            predictions = predictions.assign(decided_s=rows["decided_s"], alarm_threshold=threshold)
        yield name, predictions, spec.fall_scores(predictions, classifier)


def _detect(
    spec: TrainingSpec,
    classifiers: dict[str, AlarmClassifier],
    table: pd.DataFrame,
    test: GroundTruth,
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    ((name, classifier),) = classifiers.items()
    candidates = table[table["recording"].isin(test.recordings["recording"])]
    fall_scores = detection.judge_candidates(classifier.model, candidates)
    yield name, detection.predictions(fall_scores, test.recordings), fall_scores
