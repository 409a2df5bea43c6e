"""The ways to split recordings into training and test. A recording is never split."""

from collections.abc import Collection, Iterable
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
    "holdout": "repeated 70/30 splits",
}
TESTED_ON: dict[str, str] = {
    **dict.fromkeys(["loso", "subject_kfold"], "on unseen people"),
    "leave_environment_out": "in unseen places",
    "leave_dataset_out": "on unseen data sets",
    **dict.fromkeys(["kfold", "holdout"], "on people in its training set (OPTIMISTIC)"),
}
# Those that train and test on the same people.
OPTIMISTIC: tuple[Protocol, ...] = "kfold", "holdout"
_GROUP_COLUMNS = {
    "leave_environment_out": "environment",
    "leave_dataset_out": "dataset",
    "kfold": "recording",
    "holdout": "recording",
}
DEFAULT_FOLDS = {"subject_kfold": 5, "kfold": 10, "holdout": 10}
_TESTED_SHARE = 0.3
MIN_HOLDOUT_FOLDS = 4  # They test every recording.


class Fold(NamedTuple):
    """The recordings to test on and to train on. Without `train`, all others are trained on."""

    name: str
    test: tuple[str, ...]
    train: tuple[str, ...] | None = None

    def training(self, recordings: pd.Series) -> Collection[str]:
        return recordings[~recordings.isin(self.test)] if self.train is None else self.train


def make_folds(recordings: pd.DataFrame, settings: EvaluateSettings, seed: int) -> list[Fold]:
    """Split the recordings into folds by the protocol.

    `recordings` has a row for each, with its `recording`, `subject`, `environment`, `dataset` and
    `label`.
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
            "recordings of only one. Add another, or choose another evaluate.protocol."
        )
    if protocol in DEFAULT_FOLDS:
        n_folds = settings.folds or DEFAULT_FOLDS[protocol]
        if protocol == "holdout":
            return _holdout_folds(recordings, n_folds, seed)
        groups = groups.map(_assign_folds(groups, n_folds, seed))
    by_fold = recordings["recording"].groupby(groups.to_numpy())
    return [Fold(str(name), tuple(test)) for name, test in by_fold]


def first_tests(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep each recording's rows of one fold, for what must count a recording only once."""
    return rows[rows["fold"] == rows.groupby("recording")["fold"].transform("first")]


def _holdout_folds(recordings: pd.DataFrame, n_folds: int, seed: int) -> list[Fold]:
    """Each fold tests 30 % of every label's recordings, at random among those tested least so far.

    So all are tested about equally often, and four folds test every one. Rounding is carried from
    fold to fold and from label to label, or a label with one recording would never be tested.
    """
    if n_folds < MIN_HOLDOUT_FOLDS:
        raise InputError(
            f"holdout needs {MIN_HOLDOUT_FOLDS} repeats to test every recording. "
            f"Set evaluate.folds to {MIN_HOLDOUT_FOLDS} or more."
        )
    rng = np.random.default_rng(seed)
    tests: list[list[str]] = [[] for _ in range(n_folds)]
    by_label = recordings.groupby("label", dropna=False)["recording"]
    for position, (_, names) in enumerate(by_label):
        n_tests = pd.Series(0, sorted(names))
        phase = (0.5 + position * _TESTED_SHARE) % 1
        totals = np.floor(np.arange(n_folds + 1) * _TESTED_SHARE * len(names) + phase + 1e-9)
        for test, size in zip(tests, np.diff(totals).astype(int), strict=True):
            drawn = (n_tests + rng.random(len(names))).nsmallest(size).index
            n_tests[drawn] += 1
            test += list(drawn)
    width = len(str(n_folds))
    numbered = enumerate(tests, start=1)
    return [Fold(f"{number:0{width}}", tuple(sorted(test))) for number, test in numbered if test]


def _assign_folds(groups: Iterable[str], n_folds: int, seed: int) -> dict[str, str]:
    """Shuffle the groups and assign them to folds in turn, ignoring their labels and sizes."""
    shuffled = np.random.default_rng(seed).permutation(sorted(set(groups)))
    width = len(str(n_folds))
    return {
        group: f"{index % n_folds + 1:0{width}}" for index, group in enumerate(shuffled.tolist())
    }
