"""The score of picking the best of several candidates, free of the luck of picking it.

The subjects are split into groups. Each group's candidate is chosen by cross-validation among the
other groups, so its own subjects have no part in the choice. They are then scored with that one.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import pandas as pd
from pydantic import BaseModel

from harflow.core.settings import EvaluateSettings
from harflow.evaluation.metrics import Confusion
from harflow.evaluation.protocols import Fold, make_folds

_MIN_GROUPS = 3  # one to score, one to choose on, and one to train on


class Candidate(NamedTuple):
    """Its held-out `predictions`, and for each group its macro-F1 among the other groups."""

    predictions: pd.DataFrame
    inner_scores: Mapping[str, float]


class NestedScore(BaseModel):
    """`chosen` counts the groups of subjects for which each candidate was chosen."""

    accuracy: float | None
    macro_f1: float | None
    intervals: dict[str, tuple[float, float]]
    chosen: dict[str, int]


class Choice(BaseModel):
    """A sweep's `best` run, and what to expect of it. `note` says why there is no `nested`."""

    best: str
    nested: NestedScore | None = None
    note: str = ""


def subject_groups(recordings: pd.DataFrame) -> list[Fold]:
    """Split the subjects in the same way for every candidate. Too few make no groups."""
    if recordings["subject"].nunique() < _MIN_GROUPS:
        return []
    return make_folds(recordings, EvaluateSettings(protocol="subject_kfold"), seed=0)


def inner_folds(groups: Sequence[Fold]) -> list[Fold]:
    """Hold out each pair of groups. One model then serves the inner folds of both."""
    return [Fold(f"{a.name}+{b.name}", a.test + b.test) for a, b in combinations(groups, 2)]


def inner_scores(
    predictions: pd.DataFrame, groups: Sequence[Fold], by_time: bool
) -> dict[str, float]:
    """For each group, score the other groups by the models that have seen neither them nor it."""
    scores = {}
    for group in groups:
        folds = [fold.name for fold in inner_folds(groups) if group.name in fold.name.split("+")]
        is_inner = predictions["fold"].isin(folds) & ~predictions["recording"].isin(group.test)
        confusion = Confusion.from_predictions(predictions[is_inner], by_time)
        scores[group.name] = confusion.pooled()["macro_f1"] or 0
    return scores


def nested_score(
    candidates: Mapping[str, Candidate], groups: Sequence[Fold], by_time: bool
) -> NestedScore:
    """A tie goes to the earlier candidate."""
    chosen, parts = dict.fromkeys(candidates, 0), []
    for group in groups:
        scores = {name: entry.inner_scores[group.name] for name, entry in candidates.items()}
        best = max(scores, key=scores.__getitem__)
        rows = candidates[best].predictions
        parts.append(rows[rows["recording"].isin(group.test)])
        chosen[best] += 1
    confusion = Confusion.from_predictions(pd.concat(parts), by_time)
    pooled = confusion.pooled()
    return NestedScore(
        accuracy=pooled["accuracy"],
        macro_f1=pooled["macro_f1"],
        intervals=confusion.intervals(seed=0),
        chosen=chosen,
    )
