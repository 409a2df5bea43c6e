import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_classification
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from harflow.core.errors import InputError
from harflow.core.settings import ModelSettings, TrainSettings
from harflow.models.classifiers import svm
from harflow.models.classifiers.svm import PolynomialSVM
from harflow.models.serialisation import dump_model, load_model
from harflow.models.specs import model_specs
from harflow.models.tuning import TunedClassifier


def problem(seed=0, classes=3, rows=180):
    values, codes = make_classification(
        rows, 8, n_informative=5, n_classes=classes, random_state=seed
    )
    labels = np.array(list("abcd"))[codes]
    return pd.DataFrame(values).add_prefix("f"), labels, np.arange(rows) % 6


def tuned(costs=(1,)):
    return TunedClassifier([SimpleImputer(), MinMaxScaler()], [PolynomialSVM(c=c) for c in costs])


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("largest_gram", [0, 1000])
def test_the_svm_has_the_margins_and_the_votes_of_scikit_learns(classes, largest_gram, monkeypatch):
    monkeypatch.setattr(svm, "_LARGEST_GRAM", largest_gram)
    features, labels, _ = problem(classes=classes)
    train, test = np.split(features.to_numpy(), [120])
    ours = PolynomialSVM(c=3, gamma=2).fit(train, labels[:120])
    gamma = 2 / train.var(axis=0).sum()
    peer = SVC(C=3, kernel="poly", coef0=1, gamma=gamma, decision_function_shape="ovo")
    theirs = make_pipeline(StandardScaler(with_std=False), peer).fit(train, labels[:120])

    scores, duels = ours.decision_function(test), theirs.decision_function(test)
    scores = np.column_stack([-scores, scores]) if classes == 2 else scores
    first_class = -duels if classes == 2 else duels[:, : classes - 1].min(axis=1)
    np.testing.assert_allclose(scores[:, 0], first_class, atol=0.02)
    wins_every_duel = scores.max(axis=1) > 0
    assert wins_every_duel.sum() >= 30
    assert (ours.predict(test) == theirs.predict(test))[wins_every_duel].all()


def test_the_rbf_svm_is_scikit_learns():
    features, labels, _ = problem(classes=2)
    theirs = SVC(gamma=2 / features.var(ddof=0).sum()).fit(features, labels)
    scores = svm.RbfSVM(gamma=2).fit(features, labels).decision_function(features)
    np.testing.assert_allclose(scores, theirs.decision_function(features), atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_grid_search_is_scikit_learns(seed):
    features, labels, groups = problem(seed)
    features.iloc[::7, :3] = np.nan
    costs = [0.01, 0.3, 3, 300]
    pipeline = make_pipeline(SimpleImputer(), MinMaxScaler(), PolynomialSVM())
    theirs = GridSearchCV(pipeline, {"polynomialsvm__c": costs}, cv=GroupKFold(3))
    theirs.fit(features, labels, groups=groups)
    ours = tuned(costs).fit(features, labels, groups)
    assert ours.chosen().c == costs[theirs.best_index_]
    np.testing.assert_array_equal(ours.predict(features), theirs.predict(features))


def test_confidence_matches_accuracy_on_new_rows():
    features, labels, groups = problem(rows=2400)
    model = tuned().fit(features[:900], labels[:900], groups[:900])
    accuracy = np.mean(model.predict(features[900:]) == labels[900:])
    assert model.predict_proba(features[900:]).max(axis=1).mean() == pytest.approx(
        accuracy, abs=0.04
    )


def test_a_column_that_training_never_had_changes_nothing():
    features, labels, groups = problem()
    without = tuned().fit(features, labels, groups)
    wider = tuned().fit(features.assign(new=np.nan), labels, groups)
    expected = without.predict_proba(features)
    np.testing.assert_array_equal(wider.predict_proba(features.assign(new=99.0)), expected)


def test_columns_are_found_by_name_and_may_be_absent():
    features, labels, groups = problem()
    model = tuned().fit(features, labels, groups)
    expected = model.predict_proba(features.assign(f0=np.nan))
    np.testing.assert_array_equal(model.predict_proba(features.iloc[:, :0:-1]), expected)
    with pytest.raises(ValueError, match="No column is a feature"):
        model.predict(features.add_prefix("other"))


@pytest.mark.parametrize("lack", ["features", "classes", "subjects", "shared classes"])
def test_thin_training_data_still_gives_probabilities(lack):
    features, labels, groups = problem()
    features = features * np.nan if lack == "features" else features
    labels = np.full(180, "a") if lack == "classes" else labels
    groups = {"subjects": np.zeros(180), "shared classes": labels}.get(lack, groups)
    probabilities = tuned().fit(features, labels, groups).predict_proba(features)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def test_a_stored_model_is_the_same_bytes_and_predicts_the_same():
    features, labels, groups = problem()
    first, second = (tuned([1, 10]).fit(features, labels, groups) for _ in range(2))
    assert dump_model(first) == dump_model(second)
    loaded = load_model(dump_model(first))
    np.testing.assert_array_equal(loaded.predict_proba(features), first.predict_proba(features))


def test_a_model_with_foreign_code_is_not_loaded():
    with pytest.raises(InputError, match="does not load"):
        load_model(dump_model(TunedClassifier([pickle.loads], [])))


@pytest.mark.parametrize(("streams", "models"), [(1, 1), (2, 3), (4, 15), (5, 6), (12, 13)])
def test_all_subsets_up_to_four_streams_then_each_alone(streams, models):
    train = TrainSettings(
        headline="m", models={"m": ModelSettings(classifier="any", compare_streams=True)}
    )
    specs = model_specs(train, {"windows": [f"s{n}.acc.f" for n in range(streams)]})
    assert len({model_spec.streams for model_spec in specs}) == len(specs) == models
    assert (specs[0].name, len(specs[0].streams)) == ("m", streams)
