"""The folds of a row, by the paper's protocol and by unseen subjects."""

from collections.abc import Iterator

import pandas as pd

from harflow.core.settings import EvaluateSettings, Settings
from harflow.evaluation.protocols import DEFAULT_FOLDS, MIN_HOLDOUT_FOLDS, Fold, make_folds
from harflow.evaluation.studies import folds_within_environments
from harflow.recipes.experiments import PaperProtocol, Split
from harflow.reproduction.lacking import LackingError

_DAY = "@"  # as in kitchen@monday
_LACKING = {
    "all": "the data has only one recording",
    "within_environments": "no environment has enough recordings and subjects to split",
    "across_environments": "the data has only one room",
    "across_days": f"no room has two days, named like kitchen{_DAY}monday",
}


def n_folds(settings: Settings) -> int:
    """With as many groups of subjects as shuffled folds, a model has as much to learn from."""
    return settings.evaluate.folds or DEFAULT_FOLDS["kfold"]


def split_recordings(
    recordings: pd.DataFrame, split: Split, protocol: PaperProtocol, settings: Settings
) -> list[Fold]:
    """Make folds that train and test on these recordings alone."""
    if protocol == "loso" and recordings["subject"].nunique() < 2:
        raise LackingError("the data has only one subject")
    recordings, evaluate = recordings.fillna({"environment": ""}), _evaluate(protocol, settings)
    if split == "all":
        folds = make_folds(recordings, evaluate, settings.seed) if len(recordings) > 1 else []
    elif split == "within_environments":
        folds = list(folds_within_environments(recordings, evaluate, settings.seed))
    else:
        folds = list(_across(recordings, in_one_room=split == "across_days"))
        if protocol == "loso":
            folds = list(_on_unseen(folds, make_folds(recordings, evaluate, settings.seed)))
    if not folds:
        raise LackingError(_LACKING[split])
    return [fold._replace(train=tuple(fold.training(recordings["recording"]))) for fold in folds]


def _evaluate(protocol: PaperProtocol, settings: Settings) -> EvaluateSettings:
    """Subjects are left out in groups, which are of one each unless there are many."""
    if protocol == "loso":
        return EvaluateSettings(protocol="subject_kfold", folds=n_folds(settings))
    fewest = MIN_HOLDOUT_FOLDS if protocol == "holdout" else 2
    return EvaluateSettings(protocol=protocol, folds=max(fewest, n_folds(settings)))


def _across(recordings: pd.DataFrame, in_one_room: bool) -> Iterator[Fold]:
    """Train in one environment, and test in the other rooms or on the room's other days."""
    names, environments = recordings["recording"], recordings["environment"]
    rooms = environments.str.split(_DAY).str[0]
    for environment in sorted(set(environments) - {""}):
        is_same_room = rooms == environment.partition(_DAY)[0]
        is_tested = (is_same_room == in_one_room) & ~environments.isin(["", environment])
        if is_tested.any():
            train = tuple(names[environments == environment])
            yield Fold(environment, tuple(names[is_tested]), train)


def _on_unseen(folds: list[Fold], by_subject: list[Fold]) -> Iterator[Fold]:
    """Divide each fold into one for each group of subjects, who are tested and not trained on."""
    for fold in folds:
        for theirs in (set(group.test) for group in by_subject):
            test = tuple(name for name in fold.test if name in theirs)
            train = tuple(name for name in fold.train or () if name not in theirs)
            if train and test:
                yield Fold(fold.name, test, train)
