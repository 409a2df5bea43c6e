"""From an entrant's settings to fitted models, and their chances."""

from typing import Any

import numpy as np
import pandas as pd

from harflow.core.errors import InputError
from harflow.core.steps import bind
from harflow.core.streams import FloatArray
from harflow.models.fusion.decision import DecisionFusion
from harflow.models.fusion.rules import Rule
from harflow.models.sequence.base import UNLABELLED, SequenceModel, by_recording
from harflow.models.sequence.ridge_solvers import FoldCache
from harflow.models.specs import ModelSpec, decision_sources
from harflow.models.tuning import TunedClassifier, resamples

Fitted = TunedClassifier | SequenceModel | DecisionFusion


def build(
    model_spec: ModelSpec, seed: int
) -> tuple[TunedClassifier | SequenceModel, dict[str, Rule]]:
    """Its unfitted model, and the rules that fuse one such model for each sensor."""
    model, where = model_spec.model, f"train.models.{model_spec.name}"
    prepare = [_seeded(make(), seed) for make in bind("model", model.prepare, where).values()]
    candidates = [
        _seeded(bind("model", {model.classifier: settings}, where)[model.classifier](), seed)
        for settings in model.candidates()
    ]
    rules = {name: make() for name, make in bind("model", model.fusion, where).items()}
    if not hasattr(candidates[0], "predict"):
        raise InputError(f"{where}.classifier: '{model.classifier}' is no classifier. Change it.")
    if not all(hasattr(step, "transform") or resamples(step) for step in prepare):
        raise InputError(f"{where}.prepare holds a classifier. Name it under classifier instead.")
    if not all(isinstance(rule, Rule) for rule in rules.values()):
        raise InputError(f"{where}.fusion holds a step that is no fusion rule. Remove it.")
    if not isinstance(candidates[0], SequenceModel):
        return TunedClassifier(prepare, candidates, model.inner_folds), rules
    second = any(rule.second_classifier() is not None for rule in rules.values())
    if prepare or second or len(candidates) > 1 or model.reads != "frames":
        raise InputError(
            f"{where}: {model.classifier} prepares and tunes itself. Give it reads: frames, no "
            "prepare, no svm_knn_vote, and one value for each setting in its grid."
        )
    return candidates[0].set_params(step_s=model_spec.step_s), rules


def fit(
    model_spec: ModelSpec, rows: pd.DataFrame, seed: int, cache: FoldCache | None = None
) -> dict[str, tuple[Fitted, FloatArray]]:
    """The model of these rows by its name, or one for each of its fusion rules.

    Each comes with the rows' chances by models that had not seen their subjects, or else NaN.
    """
    member, rules = build(model_spec, seed)
    labelled = rows["label"].notna()
    if isinstance(member, TunedClassifier):
        used = labelled.to_numpy()
    else:
        used = labelled.groupby(rows["recording"]).transform("any").to_numpy()
    rows = rows if used.all() else rows[used]
    features = by_recording(rows)[model_spec.columns(list(rows))]
    given = features, rows["label"].fillna(UNLABELLED).to_numpy(), rows["subject"].to_numpy()
    fitted: dict[str, tuple[Fitted, FloatArray]]
    try:
        if rules:
            sensors = decision_sources(list(features), model_spec.model)
            fusion = DecisionFusion(member, next(iter(rules.values())), sensors)
            names = [f"{model_spec.name}.{name}" for name in rules]
            fitted = dict(zip(names, fusion.fit_rules(*given, list(rules.values())), strict=True))
        elif isinstance(member, TunedClassifier):
            places = rows["environment"].fillna("").to_numpy()
            fitted = {model_spec.name: (member, member.fit_held_out(*given, places))}
        else:
            fitted = {model_spec.name: (member, member.fit_held_out(*given, cache))}
    except ValueError as error:
        if "NaN" not in str(error):
            raise
        raise InputError(
            f"train.models.{model_spec.name}: some features are missing. Add impute to prepare."
        ) from error
    places = np.where(used, np.cumsum(used) - 1, -1)[:, None]
    return {
        name: (model, np.where(places >= 0, held_out[places[:, 0]], np.nan))
        for name, (model, held_out) in fitted.items()
    }


def probabilities(
    name: str, fitted: dict[str, Fitted], rows: pd.DataFrame
) -> dict[str, FloatArray]:
    """Each model's for these rows, and after fusion rules each sensor's alone."""
    first, rows = next(iter(fitted.values())), by_recording(rows)
    if not isinstance(first, DecisionFusion):
        return {name: first.predict_proba(rows)}
    found, shared = {}, first.probabilities(rows)
    for each, model in fitted.items():
        assert isinstance(model, DecisionFusion)
        same = model.members_ is first.members_
        found[each] = model.fuse(shared, rows) if same else model.predict_proba(rows)
    for sensor, own in zip(np.unique(first.sensors or []), shared, strict=False):
        found[f"{name}[{sensor}]"] = np.where(np.isnan(own), first.priors_, own)
    return found


def _seeded(estimator: Any, seed: int) -> Any:
    params = estimator.get_params()
    unseeded = [key for key in params if key.endswith("random_state") and params[key] is None]
    return estimator.set_params(**dict.fromkeys(unseeded, seed))
