from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from harflow.core.errors import InputError
from harflow.core.settings import EvaluateSettings
from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.metrics import Confusion
from harflow.evaluation.protocols import caveat, make_folds
from harflow.evaluation.scoring import find_falls

RECORDINGS = pd.DataFrame(
    [(f"{who}{where}{n}", who, where) for who, where, n in product("abcdefg", "XY", "12")],
    columns=["recording", "subject", "environment"],
)


def guesses(seed, rows=400):
    rng = np.random.default_rng(seed)
    label = rng.choice(list("abcd"), rows, p=[0.5, 0.3, 0.15, 0.05])
    predicted = np.where(rng.random(rows) < 0.6, label, rng.choice(list("abce"), rows))
    columns = {"subject": rng.choice(list("pqrs"), rows), "label": label, "predicted": predicted}
    return pd.DataFrame(columns).assign(start_s=1.0, end_s=rng.uniform(1, 5, rows))


@pytest.mark.parametrize(
    ("protocol", "folds", "apart"),
    [
        ("loso", 7, "subject"),
        ("subject_kfold", 5, "subject"),
        ("leave_environment_out", 2, "environment"),
        ("kfold", 10, "recording"),
    ],
)
def test_each_recording_is_tested_once_and_apart_from_its_like(protocol, folds, apart):
    made = make_folds(RECORDINGS, EvaluateSettings(protocol=protocol), seed=0)
    assert len(made) == folds
    assert sorted(name for fold in made for name in fold.test) == sorted(RECORDINGS["recording"])
    for fold in made:
        tested = RECORDINGS["recording"].isin(fold.test)
        assert not set(RECORDINGS[apart][tested]) & set(RECORDINGS[apart][~tested])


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
    assert "OPTIMISTIC" in caveat(RECORDINGS, "kfold")
    assert "not for a new person" in caveat(RECORDINGS, "leave_environment_out")
    assert caveat(RECORDINGS, "loso") is None


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
@pytest.mark.parametrize(("seed", "by_time"), list(product(range(3), [False, True])))
def test_measures_are_scikit_learns(seed, by_time):
    def theirs(rows):
        given = {"y_true": rows["label"], "y_pred": rows["predicted"]}
        given["sample_weight"] = rows["end_s"] - 1 if by_time else None
        return given, {
            "accuracy": metrics.accuracy_score(**given),
            "macro_f1": metrics.f1_score(**given, average="macro"),
            "balanced_accuracy": metrics.balanced_accuracy_score(**given),
        }

    rows = guesses(seed)
    unlabelled = guesses(seed + 9).assign(label=None)
    confusion = Confusion.of(pd.concat([rows, unlabelled]), by_time)
    given, pooled = theirs(rows)
    assert confusion.pooled() == pytest.approx(pooled)
    report = metrics.classification_report(**given, output_dict=True, zero_division=0)
    report["b"]["f1"] = report["b"].pop("f1-score")
    assert confusion.per_class()["b"] == pytest.approx(report["b"])
    assert confusion.per_class()["e"]["recall"] is None
    own = confusion.per_subject()["q"]
    assert {name: own[name] for name in pooled} == pytest.approx(
        theirs(rows.query("subject=='q'"))[1]
    )


def test_the_interval_is_scipys_bootstrap_of_people_not_of_rows():
    right = np.random.default_rng(0).integers(20, 100, 15)
    amounts = np.array([[[count, 100 - count], [0, 0]] for count in right], float)
    ours = Confusion(list(map(str, range(15))), ["a", "b"], amounts).intervals(seed=0)["accuracy"]
    theirs = stats.bootstrap([right / 100], np.mean, method="percentile", rng=0)
    assert ours == pytest.approx(theirs.confidence_interval, abs=0.01)


def test_one_fall_taken_for_another_is_still_found():
    amounts = np.array([[[5, 1, 2], [2, 0, 0], [1, 3, 16]]], float)
    falls = Confusion(["s"], ["backFall", "side_fall", "walk"], amounts).falls(
        find_falls(["backFall", "side_fall", "walk"], None)
    )
    assert falls == pytest.approx({"sensitivity": 0.8, "specificity": 0.8, "precision": 8 / 12})


def test_a_fall_label_that_nothing_has_is_an_error():
    with pytest.raises(InputError, match="Did you mean 'trip'"):
        find_falls(["trip", "walk"], ["trips"])


def test_windows_are_cut_where_the_truth_changes():
    tiles = pd.DataFrame({"start_s": [0.0, 3], "end_s": [3.0, 5], "predicted": ["x", "y"]})
    truth = pd.DataFrame({"start_s": [1.0, 2, 4.5], "end_s": [2.0, 4, 9], "label": list("abc")})
    cut = cut_at_annotations(tiles.assign(recording="r"), truth.assign(recording="r"))
    assert cut[["start_s", "end_s", "predicted", "label"]].fillna("").to_numpy().tolist() == [
        [0, 1, "x", ""],
        [1, 2, "x", "a"],
        [2, 3, "x", "b"],
        [3, 4, "y", "b"],
        [4, 4.5, "y", ""],
        [4.5, 5, "y", "c"],
    ]
