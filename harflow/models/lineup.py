"""The models that a run compares, and how each is fitted."""

import fnmatch
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from harflow.core.errors import InputError
from harflow.core.notes import note
from harflow.core.settings import Model, Train
from harflow.core.steps import bind
from harflow.core.streams import FloatArray, stream_of
from harflow.models.fusion import DecisionFusion
from harflow.models.rules import Rule
from harflow.models.tuning import Tuned, resamples

Fitted = Tuned | DecisionFusion

_ALL_SUBSETS_UP_TO = 4


@dataclass(frozen=True)
class Entrant:
    """A recipe's model on some of the streams."""

    name: str
    model: Model
    streams: tuple[str, ...]


def lineup(train: Train, streams: Sequence[str]) -> list[Entrant]:
    """The headline first. A model on fewer than all streams has them in its name."""
    entrants = []
    for name in sorted(train.models, key=lambda name: name != train.headline):
        model = train.models[name]
        features_only = model.model_copy(update={"fusion": {}})
        if model.fusion and len(streams) < 2:
            note(f"{name} has no decisions to fuse, as there is only one stream")
            entrants += [Entrant(name, features_only, tuple(streams))] * (name == train.headline)
            continue
        entrants.append(Entrant(name, model, tuple(streams)))
        if model.compare_streams:
            entrants += [
                Entrant(f"{name}[{'+'.join(subset)}]", features_only, subset)
                for subset in _proper_subsets(streams)
            ]
    return entrants


def _proper_subsets(streams: Sequence[str]) -> Iterator[tuple[str, ...]]:
    largest = len(streams) - 1 if len(streams) <= _ALL_SUBSETS_UP_TO else 1
    for size in range(1, largest + 1):
        yield from combinations(streams, size)


def columns_of(entrant: Entrant, rows: pd.DataFrame) -> list[str]:
    """The features of the entrant's streams that its model asks for."""
    own = [column for column in rows if "." in column and stream_of(column) in entrant.streams]
    asked = {name for pattern in entrant.model.features for name in fnmatch.filter(own, pattern)}
    if own and not asked:
        raise InputError(
            f"train.models.{entrant.name}.features matches no feature, such as {own[0]}. Change it."
        )
    return [column for column in own if column in asked]


def fit(entrant: Entrant, rows: pd.DataFrame, seed: int) -> dict[str, tuple[Fitted, FloatArray]]:
    """The model of these labelled rows by its name, or one for each of its fusion rules.

    Each comes with the rows' chances by models that had not seen their subjects.
    """
    model, where = entrant.model, f"train.models.{entrant.name}"
    prepare = [_seeded(make(), seed) for make in bind("model", model.prepare, where).values()]
    candidates = [
        _seeded(bind("model", {model.classifier: settings}, where)[model.classifier](), seed)
        for settings in model.candidates()
    ]
    if not hasattr(candidates[0], "predict"):
        raise InputError(f"{where}.classifier: '{model.classifier}' is no classifier. Change it.")
    if not all(hasattr(step, "transform") or resamples(step) for step in prepare):
        raise InputError(f"{where}.prepare holds a classifier. Name it under classifier instead.")
    features = rows[columns_of(entrant, rows)]
    tuned = Tuned(prepare, candidates, model.inner_folds)
    rules = {name: make() for name, make in bind("model", model.fusion, where).items()}
    if not all(isinstance(rule, Rule) for rule in rules.values()):
        raise InputError(f"{where}.fusion holds a step that is no fusion rule. Remove it.")
    given = features, rows["label"].to_numpy(), rows["subject"].to_numpy()
    try:
        if not rules:
            places = rows["environment"].fillna("").to_numpy()
            return {entrant.name: (tuned, tuned.fit_held_out(*given, places))}
        fusion = DecisionFusion(tuned, next(iter(rules.values())), _sensors(list(features)))
        names = [f"{entrant.name}.{name}" for name in rules]
        return dict(zip(names, fusion.fit_rules(*given, list(rules.values())), strict=True))
    except ValueError as error:
        if "NaN" not in str(error):
            raise
        raise InputError(f"{where}: some features are missing. Add impute to prepare.") from error


def chances(name: str, fitted: dict[str, Fitted], rows: pd.DataFrame) -> dict[str, FloatArray]:
    """Each model's for these rows, and after fusion rules each sensor's alone."""
    found = {each: model.predict_proba(rows) for each, model in fitted.items()}
    first = next(iter(fitted.values()))
    if isinstance(first, DecisionFusion):
        for sensor, own in zip(np.unique(first.sensors or []), first.chances(rows), strict=False):
            found[f"{name}[{sensor}]"] = np.where(np.isnan(own), first.priors_, own)
    return found


def _sensors(features: list[str]) -> list[str]:
    """Who decides for each feature: its sensor, or its stream if there is only one sensor."""
    sensors = [feature.partition(".")[0] for feature in features]
    return sensors if len(set(sensors)) > 1 else list(map(stream_of, features))


def _seeded(estimator: Any, seed: int) -> Any:
    params = estimator.get_params()
    unseeded = [key for key in params if key.endswith("random_state") and params[key] is None]
    return estimator.set_params(**dict.fromkeys(unseeded, seed))
