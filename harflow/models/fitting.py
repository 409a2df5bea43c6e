"""Building and fitting the estimators that a `ModelSpec` describes."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harflow.core.errors import InputError
from harflow.core.steps import bind
from harflow.core.streams import FloatArray
from harflow.models.detector.classifier import CandidateRidge
from harflow.models.fusion.decision import DecisionFusion
from harflow.models.fusion.rules import FusionRule
from harflow.models.selection.base import Selector
from harflow.models.sequence.base import UNLABELLED, SequenceClassifier, index_by_recording
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.specs import ModelSpec, fusion_sources
from harflow.models.tuning import TunedClassifier, is_resampler

Classifier = TunedClassifier | SequenceClassifier | DecisionFusion


class FitResult(NamedTuple):
    """`held_out` has each row's probabilities from a fit without its subject, or else NaN."""

    classifier: Classifier
    held_out: FloatArray


def build(
    spec: ModelSpec, seed: int
) -> tuple[TunedClassifier | SequenceClassifier, dict[str, FusionRule]]:
    """Make the unfitted classifier, and the rules that fuse a copy of it for each sensor."""
    settings = spec.settings
    key = f"train.models.{spec.name}"
    prepare = [_seeded(make(), seed) for make in bind("model", settings.prepare, key).values()]
    candidates = [
        _seeded(bind("model", {settings.classifier: params}, key)[settings.classifier](), seed)
        for params in settings.candidates()
    ]
    rules = {name: make() for name, make in bind("model", settings.fusion, key).items()}
    if not hasattr(candidates[0], "predict"):
        raise InputError(
            f"{key}.classifier: '{settings.classifier}' is not a classifier. "
            "Name one, such as rbf_svm."
        )
    if not all(hasattr(step, "transform") or is_resampler(step) for step in prepare):
        raise InputError(f"{key}.prepare holds a classifier. Name it under classifier instead.")
    if not all(isinstance(rule, FusionRule) for rule in rules.values()):
        raise InputError(f"{key}.fusion holds a step that is not a fusion rule. Remove it.")
    if not isinstance(candidates[0], SequenceClassifier):
        return TunedClassifier(prepare, candidates, settings.inner_folds), rules
    needs_second = any(rule.second_classifier() is not None for rule in rules.values())
    if prepare or needs_second or len(candidates) > 1 or settings.reads != "frames":
        raise InputError(
            f"{key}: {settings.classifier} reads frames, and does its own scaling and tuning. Set "
            "reads: frames, remove prepare and the fusion rule svm_knn_vote, and give each "
            "setting in grid one value."
        )
    return candidates[0].set_params(step_s=spec.step_s), rules


def build_candidate_classifier(spec: ModelSpec, seed: int) -> CandidateRidge:
    settings = spec.settings
    key = f"train.models.{spec.name}"
    params, *other_params = settings.candidates()
    classifier = bind("model", {settings.classifier: params}, key)[settings.classifier]()
    is_plain = not (settings.prepare or settings.fusion or other_params)
    if not (isinstance(classifier, CandidateRidge) and is_plain):
        raise InputError(
            f"{key} reads candidates. Give it the classifier candidate_ridge, no prepare or "
            "fusion, and one value for each setting in its grid."
        )
    _seeded(classifier, seed)
    return classifier


def shares_work_between_folds(spec: ModelSpec) -> bool:
    return not spec.is_detector and getattr(build(spec, 0)[0], "uses_fold_cache", False)


def fit(
    spec: ModelSpec, rows: pd.DataFrame, seed: int, cache: FoldCache | None = None
) -> dict[str, FitResult]:
    """Fit the model on these rows. The result is by name, as each fusion rule makes a model."""
    classifier, rules = build(spec, seed)
    is_labelled = rows["label"].notna()
    if isinstance(classifier, TunedClassifier):
        is_used = is_labelled.to_numpy()
    else:
        is_used = is_labelled.groupby(rows["recording"]).transform("any").to_numpy()
    try:
        results = _fit(spec, classifier, rules, rows if is_used.all() else rows[is_used], cache)
    except ValueError as error:
        if "NaN" not in str(error):
            raise
        raise InputError(
            f"train.models.{spec.name}: some features have missing values. Add impute to prepare."
        ) from error
    positions = np.cumsum(is_used) - 1
    return {
        name: FitResult(fitted, np.where(is_used[:, None], held_out[positions], np.nan))
        for name, (fitted, held_out) in results.items()
    }


def _fit(
    spec: ModelSpec,
    classifier: TunedClassifier | SequenceClassifier,
    rules: dict[str, FusionRule],
    rows: pd.DataFrame,
    cache: FoldCache | None,
) -> dict[str, FitResult]:
    features = index_by_recording(rows)[spec.feature_columns(list(rows))]
    labels = rows["label"].fillna(UNLABELLED).to_numpy()
    subjects = rows["subject"].to_numpy()
    if rules:
        sensors = fusion_sources(list(features), spec.settings)
        fusion = DecisionFusion(classifier, next(iter(rules.values())), sensors)
        fits = fusion.fit_rules(features, labels, subjects, list(rules.values()))
        return {
            f"{spec.name}.{rule}": FitResult(*fit) for rule, fit in zip(rules, fits, strict=True)
        }
    if isinstance(classifier, TunedClassifier):
        environments = rows["environment"].fillna("").to_numpy()
        held_out = classifier.fit_held_out(features, labels, subjects, environments)
    else:
        held_out = classifier.fit_held_out(features, labels, subjects, cache)
    return {spec.name: FitResult(classifier, held_out)}


def rank_features(
    spec: ModelSpec, rows: pd.DataFrame, counts: Sequence[int], seed: int
) -> tuple[list[str], list[str]]:
    """Order the features as the model's last selector does, far enough for all these counts.

    Also return the names of the steps that select.
    """
    classifier, _ = build(spec, seed)
    steps = dict(zip(spec.settings.prepare, getattr(classifier, "prepare", []), strict=True))
    selectors = [name for name, step in steps.items() if isinstance(step, Selector)]
    if not selectors:
        raise InputError(f"{spec.name} selects no features. Add a selector to its prepare.")
    rows = rows.dropna(subset="label")
    features = rows[spec.feature_columns(list(rows))].dropna(axis=1, how="all")
    labels, subjects = rows["label"].to_numpy(str), rows["subject"].to_numpy()
    values, names = features.to_numpy(float), np.array(features.columns, object)
    for step in takewhile(lambda step: step is not steps[selectors[-1]], steps.values()):
        groups = {"groups": subjects} if isinstance(step, Selector) else {}
        values, names = (
            step.fit_transform(values, labels, **groups),
            step.get_feature_names_out(names),
        )
    return list(names[steps[selectors[-1]].rank(values, labels, subjects, counts)]), selectors


def predict_all(
    spec: ModelSpec, classifiers: dict[str, Classifier], rows: pd.DataFrame
) -> dict[str, FloatArray]:
    """Predict probabilities with each of a spec's classifiers, and with each fused sensor alone."""
    first = next(iter(classifiers.values()))
    rows = index_by_recording(rows)
    if not isinstance(first, DecisionFusion):
        return {spec.name: first.predict_proba(rows)}
    by_sensor = first.sensor_probabilities(rows)
    by_model = {}
    for name, fusion in classifiers.items():
        assert isinstance(fusion, DecisionFusion)
        is_shared = fusion.estimators_ is first.estimators_
        by_model[name] = fusion.fuse(by_sensor, rows) if is_shared else fusion.predict_proba(rows)
    for sensor, probabilities in zip(np.unique(first.sensors or []), by_sensor, strict=False):
        is_missing = np.isnan(probabilities)
        by_model[f"{spec.name}[{sensor}]"] = np.where(is_missing, first.priors_, probabilities)
    return by_model


def _seeded(estimator: Any, seed: int) -> Any:
    params = estimator.get_params()
    unseeded = [key for key in params if key.endswith("random_state") and params[key] is None]
    return estimator.set_params(**dict.fromkeys(unseeded, seed))
