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
    "leave_dataset_out": "leave one data set out",
    "kfold": "shuffled folds",
}
_GROUP_COLUMNS = {
    "leave_environment_out": "environment",
    "leave_dataset_out": "dataset",
    "kfold": "recording",
}
DEFAULT_FOLDS = {"subject_kfold": 5, "kfold": 10}


class Fold(NamedTuple):
    """The recordings to test on and to train on. Without `train`, all others are trained on."""

    name: str
    test: tuple[str, ...]
    train: tuple[str, ...] | None = None


def make_folds(recordings: pd.DataFrame, settings: EvaluateSettings, seed: int) -> list[Fold]:
    """Split the recordings into folds by the protocol.

    `recordings` has a row for each, with its `recording`, `subject`, `environment` and `dataset`.
    """
    protocol = settings.protocol
    group_column = _GROUP_COLUMNS.get(protocol, "subject")
    groups = recordings[group_column].fillna("")
    if group_column == "dataset" and groups.nunique() < 2:
        raise InputError(
            f"{protocol} needs readable recordings of at least two data sets. Give --data once "
            "for each, or choose another evaluate.protocol."
        )
    if not all(groups):
        raise InputError(
            f"{protocol} needs every recording's {group_column}, and "
            f"'{recordings['recording'][groups == ''].iloc[0]}' has none. "
            f"Fill in the {group_column} column of manifest.csv."
        )
    if groups.nunique() < 2:
        raise InputError(
            f"{protocol} needs at least two {group_column}s, and manifest.csv has readable "
            "recordings of one. Add another, or choose another evaluate.protocol."
        )
    if protocol in DEFAULT_FOLDS:
        n_folds = settings.folds or DEFAULT_FOLDS[protocol]
        groups = groups.map(_assign_folds(groups, n_folds, seed))
    by_fold = recordings["recording"].groupby(groups.to_numpy())
    return [Fold(str(name), tuple(test)) for name, test in by_fold]


def _assign_folds(groups: Iterable[str], n_folds: int, seed: int) -> dict[str, str]:
    """Shuffle the groups and assign them to folds in turn, ignoring their labels and sizes."""
    shuffled = np.random.default_rng(seed).permutation(sorted(set(groups)))
    width = len(str(n_folds))
    return {
        group: f"{index % n_folds + 1:0{width}}" for index, group in enumerate(shuffled.tolist())
    }
