import numpy as np
import pytest
from mlxtend.feature_selection import SequentialFeatureSelector
from sklearn.datasets import make_classification
from sklearn.feature_selection import RFE, f_classif
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from harflow.models.selection.ranking import FisherScore, ReliefF, SvmRfe
from harflow.models.selection.stepwise import EnvironmentSelector, SequentialSelector

CLASSIFIERS = {
    "linear_svm": SVC(kernel="poly", degree=1, coef0=1, gamma="auto"),
    "quadratic_svm": SVC(kernel="poly", degree=2, coef0=1, gamma="auto"),
    "cubic_svm": SVC(kernel="poly", degree=3, coef0=1, gamma="auto"),
    "rbf_svm": SVC(gamma="auto"),
    "knn": KNeighborsClassifier(10),
}


def problem(classes=4, seed=0):
    values, labels = make_classification(
        120, 9, n_informative=5, n_classes=classes, shuffle=False, random_state=seed
    )
    return scale(values), labels, np.arange(120) % 4


def test_the_fisher_score_is_the_f_statistic_without_its_degrees_of_freedom():
    values, labels, _ = problem()
    scores = FisherScore().fit(values, labels).scores_
    np.testing.assert_allclose(scores * (120 - 4) / (4 - 1), f_classif(values, labels)[0])


def test_relief_f_of_four_points_as_worked_out_by_hand():
    # The nearest hit differs by 0 and 1, and the nearest miss by 1 and 0.
    values, labels = [[0, 0], [0, 5], [2, 0], [2, 5]], [0, 0, 1, 1]
    np.testing.assert_allclose(ReliefF(neighbours=1).fit(values, labels).scores_, [1, -1])


def test_relief_f_finds_features_that_tell_only_together():
    values = np.random.default_rng(0).normal(size=(300, 8))
    labels = values[:, 2] * values[:, 5] > 0
    assert set(ReliefF(keep=2).fit(values, labels).selected_) == {2, 5}


def test_svm_rfe_is_scikit_learns():
    values, labels, _ = problem()
    reference = RFE(SVC(kernel="linear"), n_features_to_select=3).fit(values, labels)
    assert list(SvmRfe(keep=3).fit(values, labels).get_support()) == list(reference.support_)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("judge", CLASSIFIERS)
def test_forward_selection_is_mlxtends(judge, classes):
    values, labels, groups = problem(classes)
    splits = list(GroupKFold(4).split(values, groups=groups))
    reference = (
        SequentialFeatureSelector(CLASSIFIERS[judge], 4, cv=splits).fit(values, labels).subsets_
    )
    selector = SequentialSelector(judge=judge, keep=4, folds=4, n_jobs=2).fit(
        values, labels, groups
    )
    for size in range(1, 5):
        assert 1 - selector.errors_[size - 1] / 120 == pytest.approx(reference[size]["avg_score"])
        if set(selector.selected_[:size]) != set(reference[size]["feature_idx"]):
            break  # A tie, after which the two may part ways.


@pytest.mark.parametrize("judge", ["quadratic_svm", "rbf_svm", "knn"])
def test_backward_selection_drops_what_is_missed_least(judge):
    values, labels, groups = problem()
    groups = np.where(labels == 3, 0, groups)  # One fold trains without this class.

    def errors(columns):
        arguments = CLASSIFIERS[judge], values[:, columns], labels
        return np.sum(cross_val_predict(*arguments, groups=groups, cv=GroupKFold(4)) != labels)

    selector = SequentialSelector(False, judge, keep=8, folds=4).fit(values, labels, groups)
    fewest = min(errors(np.delete(np.arange(9), column)) for column in range(9))
    assert errors(selector.selected_) == selector.errors_[0] == fewest


def test_many_classes_of_uneven_sizes_have_the_errors_of_libsvm():
    """Their 21 pairs differ in width, and are too large to be solved in one batch."""
    rng = np.random.default_rng(0)
    labels = np.arange(7).repeat([90, 4, 30, 17, 60, 9, 33])
    values = scale(rng.normal(size=(7, 5))[labels] + rng.normal(size=(len(labels), 5)))
    groups = np.arange(len(labels)) % 4
    selector = SequentialSelector(keep=5, folds=4).fit(values, labels, groups)
    for size, errors in enumerate(selector.errors_[1:], 2):
        arguments = CLASSIFIERS["quadratic_svm"], values[:, selector.order_[:size]], labels
        assert errors == sum(
            cross_val_predict(*arguments, groups=groups, cv=GroupKFold(4)) != labels
        )


@pytest.mark.parametrize("forward", [True, False])
def test_selection_stops_when_it_no_longer_gains(forward):
    values = np.random.default_rng(0).normal(size=(80, 6))
    labels = np.arange(80) % 2
    values[:, 3] += 9 * labels
    assert list(SequentialSelector(forward, patience=1).fit(scale(values), labels).selected_) == [3]


def test_a_feature_that_only_tells_people_apart_is_not_selected():
    rng, subjects = np.random.default_rng(0), np.arange(240) // 10
    labels = subjects % 2
    values = scale(np.column_stack([subjects, labels + rng.normal(0, 0.5, 240)]))
    select = SequentialSelector(judge="knn", k=1, keep=1).fit
    assert (select(values, labels).selected_, select(values, labels, subjects).selected_) == (0, 1)


def test_a_feature_that_turns_round_in_another_room_is_not_selected():
    rng = np.random.default_rng(0)
    falls, subjects = np.arange(400) % 5 == 0, np.arange(400) % 4
    rooms = np.arange(400) // 40 == 0
    unstable = (2 * falls - 1) * np.where(rooms, -1, 1) + rng.normal(0, 0.05, 400)
    values = np.column_stack([unstable, 2 * falls - 1 + rng.normal(0, 1.2, 400)])
    selector = EnvironmentSelector(judge="knn", keep=1)
    assert list(selector.fit(values, falls, subjects).selected_) == [0]
    assert list(selector.fit(values, falls, subjects, rooms).selected_) == [1]


@pytest.mark.parametrize("judge", ["quadratic_svm", "knn"])
def test_rows_of_one_class_have_no_errors(judge):
    values, _, groups = problem()
    selector = SequentialSelector(judge=judge, keep=2).fit(values, np.zeros(120), groups)
    assert list(selector.errors_) == [0, 0]
