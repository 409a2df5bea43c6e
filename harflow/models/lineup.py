"""The models that a run compares, and how each is fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import Model, Train
from harflow.core.steps import bind
from harflow.core.streams import stream_of
from harflow.models.tuning import Tuned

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
        entrants.append(Entrant(name, model, tuple(streams)))
        if model.compare_streams:
            entrants += [
                Entrant(f"{name}[{'+'.join(subset)}]", model, subset)
                for subset in _proper_subsets(streams)
            ]
    return entrants


def _proper_subsets(streams: Sequence[str]) -> Iterator[tuple[str, ...]]:
    largest = len(streams) - 1 if len(streams) <= _ALL_SUBSETS_UP_TO else 1
    for size in range(1, largest + 1):
        yield from combinations(streams, size)


def fit(entrant: Entrant, rows: pd.DataFrame, seed: int) -> Tuned:
    """The model of these labelled rows. It is given their features, and subjects to split by."""
    model, where = entrant.model, f"train.models.{entrant.name}"
    prepare = [_seeded(make(), seed) for make in bind("model", model.prepare, where).values()]
    candidates = [
        _seeded(bind("model", {model.classifier: settings}, where)[model.classifier](), seed)
        for settings in model.candidates()
    ]
    if not hasattr(candidates[0], "predict"):
        raise InputError(f"{where}.classifier: '{model.classifier}' is no classifier. Change it.")
    if not all(hasattr(step, "transform") for step in prepare):
        raise InputError(f"{where}.prepare holds a classifier. Name it under classifier instead.")
    features = rows[[column for column in rows if stream_of(column) in entrant.streams]]
    tuned = Tuned(prepare, candidates, model.inner_folds)
    try:
        return tuned.fit(features, rows["label"].to_numpy(), rows["subject"].to_numpy())
    except ValueError as error:
        if "NaN" not in str(error):
            raise
        raise InputError(f"{where}: some features are missing. Add impute to prepare.") from error


def _seeded(estimator: Any, seed: int) -> Any:
    params = estimator.get_params()
    unseeded = [key for key in params if key.endswith("random_state") and params[key] is None]
    return estimator.set_params(**dict.fromkeys(unseeded, seed))
