import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_blobs

from harflow.core.settings import ModelSettings
from harflow.models.fitting import fit
from harflow.models.serialisation import dump_estimator, load_estimator
from harflow.models.specs import ModelSpec


@pytest.mark.parametrize(
    ("selector", "classifier"),
    [
        ("fisher_score", "random_forest"),
        ("relief_f", "neural_network"),
        ("svm_rfe", "knn"),
        ("sequential_selection", "rbf_svm"),
    ],
)
def test_a_selector_and_a_classifier_learn_and_are_stored(selector, classifier):
    values, labels = make_blobs(90, 6, centers=3, random_state=0)
    rows = pd.DataFrame(values).add_prefix("imu.acc.f")
    rows = rows.assign(label=labels.astype(str), environment="", subject=np.arange(90) % 3)
    model = ModelSettings(prepare={"standardise": True, selector: True}, classifier=classifier)
    fitted = fit(ModelSpec("m", model, ("imu.acc",)), rows[:60], seed=0)["m"].classifier
    loaded = load_estimator(dump_estimator(fitted))
    assert np.mean(loaded.predict(rows[60:]) == rows["label"][60:]) > 0.9
    assert set() < set(loaded.selected_features()) < set(fitted.feature_names_in_)
