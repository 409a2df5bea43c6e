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
    assert "not for a new person" in next(protocol_caveats(RECORDINGS, "leave_environment_out"))
    assert not list(protocol_caveats(RECORDINGS, "loso"))
