from itertools import product

import pandas as pd
import pytest

from harflow.core.errors import InputError
from harflow.core.settings import EvaluateSettings
from harflow.evaluation.caveats import protocol_caveats
from harflow.evaluation.protocols import make_folds

RECORDINGS = pd.DataFrame(
    [
        (f"{subject}{environment}{trial}", subject, environment)
        for subject, environment, trial in product("abcdefg", "XY", "12")
    ],
    columns=["recording", "subject", "environment"],
)


@pytest.mark.parametrize(
    ("protocol", "n_folds", "group_column"),
    [
        ("loso", 7, "subject"),
        ("subject_kfold", 5, "subject"),
        ("leave_environment_out", 2, "environment"),
        ("kfold", 10, "recording"),
    ],
)
def test_each_recording_is_tested_once_and_no_group_is_split(protocol, n_folds, group_column):
    folds = make_folds(RECORDINGS, EvaluateSettings(protocol=protocol), seed=0)
    assert len(folds) == n_folds
    assert sorted(name for fold in folds for name in fold.test) == sorted(RECORDINGS["recording"])
    for fold in folds:
        tested = RECORDINGS["recording"].isin(fold.test)
        assert not set(RECORDINGS[group_column][tested]) & set(RECORDINGS[group_column][~tested])


@pytest.mark.parametrize(
    ("change", "protocol", "message"),
    [
        ({"subject": "a"}, "loso", "at least two subjects"),
        ({"environment": None}, "leave_environment_out", "environment column"),
    ],
)
def test_a_protocol_that_cannot_work_says_why(change, protocol, message):
    with pytest.raises(InputError, match=message):
        make_folds(RECORDINGS.assign(**change), EvaluateSettings(protocol=protocol), seed=0)


def test_a_protocol_that_has_seen_the_person_says_so():
    assert "OPTIMISTIC" in next(protocol_caveats(RECORDINGS, "kfold"))
    assert "OPTIMISTIC" in next(protocol_caveats(RECORDINGS, "holdout"))
    assert "not for a new person" in next(protocol_caveats(RECORDINGS, "leave_environment_out"))
    assert not list(protocol_caveats(RECORDINGS, "loso"))


def holdout(counts, seed=0, folds=None):
    """How often each fold tests each recording, by its label. A continuous one has none."""
    labels = pd.Series(list(counts)).repeat(list(counts.values())).to_numpy()
    recordings = pd.DataFrame({"recording": list(map(str, range(len(labels)))), "label": labels})
    folds = make_folds(recordings, EvaluateSettings(protocol="holdout", folds=folds), seed)
    tested = pd.DataFrame({fold.name: recordings["recording"].isin(fold.test) for fold in folds})
    return tested.set_axis(recordings["label"].fillna("none"))


def test_holdout_tests_three_tenths_of_each_label_and_each_recording_three_times():
    tested = holdout({"fall": 10, "sit": 20, "walk": 7, None: 3, "once": 1})
    assert tested.shape == (41, 10)
    assert (tested.sum(axis=1) == 3).all()
    sizes = {label: set(rows.sum()) for label, rows in tested.groupby(level=0)}
    assert sizes == {"fall": {3}, "sit": {6}, "walk": {2, 3}, "none": {0, 1}, "once": {0, 1}}


def test_holdout_draws_its_splits_by_the_seed_and_four_test_everything():
    counts = {"fall": 30, "sit": 11, "once": 1}
    assert holdout(counts).equals(holdout(counts))
    assert not holdout(counts).equals(holdout(counts, seed=1))
    assert not holdout(counts).T.duplicated().any()
    assert holdout(counts, folds=4).any(axis=1).all()
    with pytest.raises(InputError, match="needs 4 repeats to test every recording"):
        holdout(counts, folds=3)
