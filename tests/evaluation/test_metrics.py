from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from harflow.evaluation.ground_truth import resolve_fall_labels
from harflow.evaluation.metrics import Confusion


def random_predictions(seed, n_rows=400):
    rng = np.random.default_rng(seed)
    label = rng.choice(list("abcd"), n_rows, p=[0.5, 0.3, 0.15, 0.05])
    predicted = np.where(rng.random(n_rows) < 0.6, label, rng.choice(list("abce"), n_rows))
    columns = {"subject": rng.choice(list("pqrs"), n_rows), "label": label, "predicted": predicted}
    return pd.DataFrame(columns).assign(start_s=1.0, end_s=rng.uniform(1, 5, n_rows))


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
@pytest.mark.parametrize(("seed", "by_time"), list(product(range(3), [False, True])))
def test_measures_are_scikit_learns(seed, by_time):
    def sklearn_scores(rows):
        arguments = {"y_true": rows["label"], "y_pred": rows["predicted"]}
        arguments["sample_weight"] = rows["end_s"] - 1 if by_time else None
        return arguments, {
            "accuracy": metrics.accuracy_score(**arguments),
            "macro_f1": metrics.f1_score(**arguments, average="macro"),
            "balanced_accuracy": metrics.balanced_accuracy_score(**arguments),
        }

    rows = random_predictions(seed)
    unlabelled = random_predictions(seed + 9).assign(label=None)
    confusion = Confusion.from_predictions(pd.concat([rows, unlabelled]), by_time)
    arguments, pooled = sklearn_scores(rows)
    assert confusion.pooled() == pytest.approx(pooled)
    report = metrics.classification_report(**arguments, output_dict=True, zero_division=0)
    report["b"]["f1"] = report["b"].pop("f1-score")
    assert confusion.per_class()["b"] == pytest.approx(report["b"])
    assert confusion.per_class()["e"]["recall"] is None
    subject_scores = confusion.per_subject()["q"]
    _, expected = sklearn_scores(rows.query("subject=='q'"))
    assert {name: subject_scores[name] for name in pooled} == pytest.approx(expected)


def test_the_interval_is_scipys_bootstrap_of_people_not_of_rows():
    n_correct = np.random.default_rng(0).integers(20, 100, 15)
    counts = np.array([[[count, 100 - count], [0, 0]] for count in n_correct], float)
    actual = Confusion(list(map(str, range(15))), ["a", "b"], counts).intervals(seed=0)["accuracy"]
    expected = stats.bootstrap([n_correct / 100], np.mean, method="percentile", rng=0)
    assert actual == pytest.approx(expected.confidence_interval, abs=0.01)


def test_one_fall_taken_for_another_is_still_found():
    counts = np.array([[[5, 1, 2], [2, 0, 0], [1, 3, 16]]], float)
    falls = Confusion(["s"], ["backFall", "side_fall", "walk"], counts).falls(
        resolve_fall_labels(["backFall", "side_fall", "walk"], None)
    )
    assert falls == pytest.approx({"sensitivity": 0.8, "specificity": 0.8, "precision": 8 / 12})
