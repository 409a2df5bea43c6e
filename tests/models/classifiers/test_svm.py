import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from support import classification_problem

from harflow.models.classifiers import svm
from harflow.models.classifiers.svm import PolynomialSVM


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("max_gram_rows", [0, 1000])
def test_the_svm_has_the_margins_and_the_votes_of_scikit_learns(
    classes, max_gram_rows, monkeypatch
):
    monkeypatch.setattr(svm, "_MAX_GRAM_ROWS", max_gram_rows)
    features, labels, _ = classification_problem(classes=classes)
    train, test = np.split(features.to_numpy(), [120])
    model = PolynomialSVM(c=3, gamma=2).fit(train, labels[:120])
    gamma = 2 / train.var(axis=0).sum()
    peer = SVC(C=3, kernel="poly", coef0=1, gamma=gamma, decision_function_shape="ovo")
    reference = make_pipeline(StandardScaler(with_std=False), peer).fit(train, labels[:120])

    scores, pairwise = model.decision_function(test), reference.decision_function(test)
    scores = np.column_stack([-scores, scores]) if classes == 2 else scores
    first_class = -pairwise if classes == 2 else pairwise[:, : classes - 1].min(axis=1)
    np.testing.assert_allclose(scores[:, 0], first_class, atol=0.02)
    wins_every_pair = scores.max(axis=1) > 0
    assert wins_every_pair.sum() >= 30
    assert (model.predict(test) == reference.predict(test))[wins_every_pair].all()


def test_the_rbf_svm_is_scikit_learns():
    features, labels, _ = classification_problem(classes=2)
    reference = SVC(gamma=2 / features.var(ddof=0).sum()).fit(features, labels)
    scores = svm.RbfSVM(gamma=2).fit(features, labels).decision_function(features)
    np.testing.assert_allclose(scores, reference.decision_function(features), atol=0.01)
