"""The ways to split recordings into training and test. A recording is never split."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import EvaluateSettings, Protocol

DESCRIPTIONS: dict[Protocol, str] = {
    "loso": "leave one subject out",
    "subject_kfold": "groups of subjects left out in turn",
    "leave_environment_out": "leave one environment out",
    "kfold": "shuffled folds",
}
_USUAL_FOLDS = {"subject_kfold": 5, "kfold": 10}


class Fold(NamedTuple):
    """The recordings to test on. Those in `train` train, or else all others."""

    name: str
    test: tuple[str, ...]
    train: tuple[str, ...] | None = None


def make_folds(recordings: pd.DataFrame, evaluate: EvaluateSettings, seed: int) -> list[Fold]:
    """`recordings` has a row for each, with its `recording`, `subject` and `environment`."""
    protocol = evaluate.protocol
    unit = {"kfold": "recording", "leave_environment_out": "environment"}.get(protocol, "subject")
    keys = recordings[unit].fillna("")
    if not all(keys):
        raise InputError(
            f"{protocol} needs every recording's {unit}, and "
            f"'{recordings['recording'][keys == ''].iloc[0]}' has none. "
            f"Fill in the {unit} column of manifest.csv."
        )
    if keys.nunique() < 2:
        raise InputError(
            f"{protocol} needs at least two {unit}s, and manifest.csv has readable recordings of "
            f"one. Add another, or choose another evaluate.protocol."
        )
    if protocol in _USUAL_FOLDS:
        keys = keys.map(_deal(keys, evaluate.folds or _USUAL_FOLDS[protocol], seed))
    groups = recordings["recording"].groupby(keys.to_numpy())
    return [Fold(str(name), tuple(group)) for name, group in groups]


def _deal(keys: Iterable[str], folds: int, seed: int) -> dict[str, str]:
    """Deal out like cards, blind to labels and to how much data each has."""
    shuffled = np.random.default_rng(seed).permutation(sorted(set(keys)))
    width = len(str(folds))
    return {key: f"{index % folds + 1:0{width}}" for index, key in enumerate(shuffled.tolist())}


def caveat(recordings: pd.DataFrame, protocol: Protocol) -> str | None:
    """Why this protocol's score is not one for unseen people, if it is not."""
    if protocol == "kfold":
        return (
            "OPTIMISTIC: shuffled folds train and test on the same people, so this is no score "
            "for a person whom the model has never seen."
        )
    if protocol == "leave_environment_out":
        shared = int((recordings.groupby("subject")["environment"].nunique() > 1).sum())
        if shared:
            return (
                f"{shared} subjects were recorded in more than one environment, so this is a "
                "score for a new place, not for a new person."
            )
    return None
