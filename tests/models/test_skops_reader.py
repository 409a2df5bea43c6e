"""harflow's reader of skops files, held to skops' own on every trusted estimator."""

from collections import OrderedDict, defaultdict
from functools import partial

import numpy as np
import pytest
import skops.io
from scipy.sparse import csr_array, issparse
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from sklearn.utils import all_estimators
from support import classification_problem

from harflow.models.serialisation import dump_estimator, load_estimator
from harflow.models.trusted_types import TRUSTED, find_trusted

pytestmark = pytest.mark.filterwarnings("ignore")

LINEAR = LogisticRegression()
ARGUMENTS = {
    "CCA": {"n_components": 1},
    "ColumnTransformer": {"transformers": [("first", StandardScaler(), slice(0, 2))]},
    "DictionaryLearning": {"max_iter": 2},
    "FeatureUnion": {"transformer_list": [("first", StandardScaler())]},
    "GaussianRandomProjection": {"n_components": 2},
    "GridSearchCV": {"estimator": LINEAR, "param_grid": {"C": [1, 2]}},
    "MiniBatchDictionaryLearning": {"max_iter": 2},
    "PLSCanonical": {"n_components": 1},
    "PLSSVD": {"n_components": 1},
    "Pipeline": {"steps": [("scale", StandardScaler()), ("linear", LINEAR)]},
    "RadiusNeighborsClassifier": {"radius": 10},
    "RandomizedSearchCV": {"estimator": LINEAR, "param_distributions": {"C": [1, 2]}},
    "SparseCoder": {"dictionary": np.eye(8)},
    "SparseRandomProjection": {"n_components": 2},
    **{
        name: {"estimators": [("linear", LINEAR)]}
        for name in ("StackingClassifier", "VotingClassifier")
    },
    **{
        name: {"estimator": LINEAR}
        for name in """FixedThresholdClassifier OneVsOneClassifier OneVsRestClassifier
            OutputCodeClassifier RFE RFECV SelectFromModel SelfTrainingClassifier
            SequentialFeatureSelector TunedThresholdClassifierCV""".split()  # noqa: SIM905
    },
}
METHODS = "predict_proba", "transform", "predict", "kneighbors"
VALUES = classification_problem(classes=2, rows=40)[0].abs().to_numpy()
CODES = np.arange(40) % 2
INPUTS = {
    "IsotonicRegression": VALUES[:, 0],
    "KernelCenterer": VALUES @ VALUES.T,
    "LabelBinarizer": CODES,
    "LabelEncoder": CODES,
}
ESTIMATORS = {name: cls for name, cls in all_estimators() if find_trusted(cls.__module__, name)}


def read_by_skops(content):
    return skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))


def test_every_trusted_name_exists():
    assert all(find_trusted(module, name) is not None for module, name in TRUSTED)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_trusted_estimator_loads_and_answers_as_it_did(name):
    estimator = ESTIMATORS[name](**ARGUMENTS.get(name, {}))
    values = INPUTS.get(name, VALUES)
    estimator.fit(*([values] if values is CODES else [values, CODES]))
    content = dump_estimator(estimator)
    method = next(method for method in METHODS if hasattr(estimator, method))
    answers = [
        getattr(model, method)(values)
        for model in (load_estimator(content), read_by_skops(content), estimator)
    ]
    loaded, by_skops, original = (a.toarray() if issparse(a) else a for a in answers)
    np.testing.assert_array_equal(loaded, by_skops)
    np.testing.assert_allclose(loaded, original, atol=1e-9)


@pytest.mark.parametrize(
    "value",
    [
        {1: "one", 2.5: None, "three": (True, [b"bytes"], {4})},
        OrderedDict(b=1, a=slice(1, None, 2)),
        defaultdict(list, a=[1]),
        np.array(["a", None, 2], object),
        np.array([["a", 1], ["b", 2]], object),
        np.ma.array([1.0, 2.0], mask=[True, False]),
        [np.float32(1.5), np.int8(3), np.str_("a"), np.dtype("complex64")],
        partial(np.clip, a_min=0, a_max=1),
        csr_array(np.eye(2)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_plain_value_reads_as_in_skops(value):
    content = dump_estimator(value)
    assert repr(load_estimator(content)) == repr(read_by_skops(content)) == repr(value)


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_generator_goes_on_where_it_was(make):
    generator = make(0)
    generator.random(3)
    assert load_estimator(dump_estimator(generator)).random() == generator.random()


def test_an_object_that_is_held_twice_is_made_once():
    first, second = load_estimator(dump_estimator([LINEAR, LINEAR]))
    assert first is second
