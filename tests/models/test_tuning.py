import numpy as np
import pytest
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from support import classification_problem

from harflow.models.classifiers.svm import PolynomialSVM
from harflow.models.tuning import TunedClassifier


def tuned(costs=(1,)):
    return TunedClassifier([SimpleImputer(), MinMaxScaler()], [PolynomialSVM(c=c) for c in costs])


@pytest.mark.parametrize("seed", range(4))
def test_the_grid_search_is_scikit_learns(seed):
    features, labels, groups = classification_problem(seed)
    features.iloc[::7, :3] = np.nan
    costs = [0.01, 0.3, 3, 300]
    pipeline = make_pipeline(SimpleImputer(), MinMaxScaler(), PolynomialSVM())
    reference = GridSearchCV(pipeline, {"polynomialsvm__c": costs}, cv=GroupKFold(3))
    reference.fit(features, labels, groups=groups)
    model = tuned(costs).fit(features, labels, groups)
    assert model.best_estimator().c == costs[reference.best_index_]
    np.testing.assert_array_equal(model.predict(features), reference.predict(features))


def test_confidence_matches_accuracy_on_new_rows():
    features, labels, groups = classification_problem(rows=2400)
    model = tuned().fit(features[:900], labels[:900], groups[:900])
    accuracy = np.mean(model.predict(features[900:]) == labels[900:])
    assert model.predict_proba(features[900:]).max(axis=1).mean() == pytest.approx(
        accuracy, abs=0.04
    )


def test_a_column_that_training_never_had_changes_nothing():
    features, labels, groups = classification_problem()
    without = tuned().fit(features, labels, groups)
    wider = tuned().fit(features.assign(new=np.nan), labels, groups)
    expected = without.predict_proba(features)
    np.testing.assert_array_equal(wider.predict_proba(features.assign(new=99.0)), expected)


def test_columns_are_found_by_name_and_may_be_absent():
    features, labels, groups = classification_problem()
    model = tuned().fit(features, labels, groups)
    expected = model.predict_proba(features.assign(f0=np.nan))
    np.testing.assert_array_equal(model.predict_proba(features.iloc[:, :0:-1]), expected)
    with pytest.raises(ValueError, match="None of the columns is a feature"):
        model.predict(features.add_prefix("other"))


@pytest.mark.parametrize("lack", ["features", "classes", "subjects", "shared classes"])
def test_thin_training_data_still_gives_probabilities(lack):
    features, labels, groups = classification_problem()
    features = features * np.nan if lack == "features" else features
    labels = np.full(180, "a") if lack == "classes" else labels
    groups = {"subjects": np.zeros(180), "shared classes": labels}.get(lack, groups)
    probabilities = tuned().fit(features, labels, groups).predict_proba(features)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
