import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.estimator_checks import check_estimator

from harflow.models import transformers
from harflow.models.classifiers import standard, svm
from harflow.models.fusion import rules
from harflow.models.fusion.decision import DecisionFusion
from harflow.models.selection import ranking
from harflow.models.selection.stepwise import SequentialSelector
from harflow.models.serialisation import dump_estimator, load_estimator
from harflow.models.tuning import TunedClassifier

RULES = [
    rules.SoftVote(),
    rules.WeightedSoftVote(),
    rules.LogOpinionPool(),
    rules.FuzzyLogic(),
    rules.MajorityVote(),
    rules.WeightedVote(),
    rules.SvmKnnVote(),
    rules.RecallCombiner(),
    rules.NaiveBayesCombiner(),
]
# Three sensors' probabilities for one row and three classes.
ROW = np.array([[[0.5, 0.4, 0.1]], [[0.5, 0.3, 0.2]], [[0.02, 0.9, 0.08]]])


def tuned(classifier=None):
    return TunedClassifier([transformers.impute()], [classifier or svm.RbfSVM()], inner_folds=2)


def votes_for(*classes):
    """Probabilities of shape (sensor, row, class) that name these classes."""
    return 0.1 + 0.7 * np.eye(3)[np.array(classes)]


@pytest.mark.parametrize(
    ("rule", "support"),
    [
        (rules.SoftVote(), [1.02, 1.6, 0.38]),
        (rules.LogOpinionPool(), np.cbrt([0.005, 0.108, 0.0016])),
        (rules.FuzzyLogic(), [0.02, 0.3, 0.08]),
        (rules.MajorityVote(), [2, 1, 0]),
    ],
)
def test_a_fixed_rule_follows_its_equation(rule, support):
    np.testing.assert_allclose(rule.support(ROW)[0], support, atol=1e-5)


def test_a_tied_vote_of_four_goes_by_the_two_svms():
    svms, knns = [[[0.6, 0.4]], [[0.1, 0.9]]], [[[1.0, 0.0]], [[0.45, 0.55]]]
    assert rules.SvmKnnVote().support(np.array(svms + knns)).argmax() == 1
    knns[1] = [[0.55, 0.45]]
    assert rules.SvmKnnVote().support(np.array(svms + knns)).argmax() == 0


TRUE = np.array([0, 0, 0, 1, 1, 2])
HELD_OUT = votes_for([0, 0, 0, 1, 1, 2], [0, 1, 1, 1, 1, 1])


def test_a_weighted_vote_counts_log_odds():
    # Six right and none wrong; three right, and three wrong over two other classes.
    support = rules.WeightedVote().fit(HELD_OUT, TRUE).support(votes_for([2], [1]))
    np.testing.assert_allclose(support[0], np.log([1, 4 / 2.5, 7 / 1]), atol=1e-5)


@pytest.mark.parametrize(
    ("rule", "second"),
    [
        # With one added to each count, the second sensor's rows are 2 3 1, 1 3 1 and 1 2 1.
        (rules.NaiveBayesCombiner(smoothing=3), [3 / 6, 3 / 5, 2 / 4]),
        (rules.RecallCombiner(smoothing=3), [(1 - 2 / 6) / 2, 3 / 5, (1 - 1 / 4) / 2]),
    ],
)
def test_a_combiner_multiplies_the_prior_by_each_likelihood(rule, second):
    product = np.array([3, 2, 1]) * [4 / 6, 1 / 5, 1 / 4] * second
    support = rule.fit(HELD_OUT, TRUE).support(votes_for([0], [1]))
    np.testing.assert_allclose(support[0], product / product.sum())


def test_soft_weights_are_those_of_the_mixture_that_made_the_labels():
    codes = (np.arange(4000) % 4 == 0).astype(int)
    sure = np.eye(2)[[[0] * 4000, [1] * 4000]]
    rule = rules.WeightedSoftVote().fit(sure, codes)
    np.testing.assert_allclose(rule.support(sure[:, :1])[0], [0.75, 0.25], atol=0.01)


def three_sensors(seed):
    """Each tells one class from the two others."""
    labels = np.arange(240) % 3
    noise = np.random.default_rng(seed).normal(size=(240, 6))
    return noise + 6 * np.eye(3)[labels].repeat(2, axis=1), labels


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_a_rule_gains_from_every_sensor_and_does_with_one(rule):
    (values, labels), (new, _) = three_sensors(0), three_sensors(1)
    values[:30, :2] = np.nan
    model = DecisionFusion(tuned(), rule, list("aabbcc")).fit(values, labels, np.arange(240) // 60)
    assert model.score(new, labels) > 0.8
    new[:, 2:], new[-1] = np.nan, np.nan
    probabilities = load_estimator(dump_estimator(model)).predict_proba(new)
    assert np.mean((probabilities.argmax(axis=1) == 0) == (labels == 0)) > 0.95
    np.testing.assert_allclose(probabilities[-1], 1 / 3)


def test_a_combiner_is_not_fooled_by_a_sensor_that_knows_the_training_people():
    rng, subjects = np.random.default_rng(0), np.arange(400) // 10
    labels = subjects % 2
    values = np.column_stack([subjects, labels + rng.normal(0, 0.3, 400)])
    fusion = DecisionFusion(tuned(KNeighborsClassifier(1)), rules.WeightedVote(), ["a", "b"])
    assert fusion.fit(values, labels).rule_.weights_.argmax() == 0
    assert fusion.fit(values, labels, subjects).rule_.weights_[0] < 0.3


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        svm.PolynomialSVM(),
        svm.RbfSVM(),
        standard.knn(),
        transformers.standardise(),
        ranking.FisherScore(),
        ranking.ReliefF(),
        ranking.SvmRfe(),
        SequentialSelector(),
        SequentialSelector(forward=False, judge="knn"),
        DecisionFusion(tuned(), RULES[0]),
        *(pytest.param(DecisionFusion(tuned(), r), marks=pytest.mark.slow) for r in RULES[1:]),
    ],
    ids=lambda estimator: str(getattr(estimator, "rule", estimator)),
)
def test_scikit_learns_checks(estimator):
    check_estimator(estimator)
