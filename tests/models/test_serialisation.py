import json
import pickle
from importlib import import_module
from pkgutil import walk_packages

import numpy as np
import pytest
import skops.io
from sklearn.base import BaseEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler
from support import classification_problem

import harflow.models
from harflow import InputError
from harflow.core.zips import unzip_files, zip_files
from harflow.models.classifiers.svm import PolynomialSVM
from harflow.models.serialisation import dump_estimator, load_estimator, stored_types
from harflow.models.stored_names import CLASSES
from harflow.models.tuning import TunedClassifier


def fitted():
    candidates = [PolynomialSVM(c=1), PolynomialSVM(c=10)]
    model = TunedClassifier([SimpleImputer(), MinMaxScaler()], candidates)
    return model.fit(*classification_problem())


def with_root(content, /, **fields):
    """A stored value whose outermost node says something else."""
    files = unzip_files(content)
    schema = json.loads(files["schema.json"]) | fields
    return zip_files(files | {"schema.json": json.dumps(schema).encode()})


def calling(module, name, *arguments):
    """A file that asks its reader to call this function."""
    content = dump_estimator(arguments)
    node = json.loads(unzip_files(content)["schema.json"])
    fields = {"__loader__": "ConstructorFromReduceNode", "__module__": module, "__class__": name}
    return with_root(content, **fields, content=node, __id__=-1)


def test_a_stored_model_is_the_same_bytes_and_predicts_the_same():
    features, *_ = classification_problem()
    first, second = fitted(), fitted()
    assert dump_estimator(first) == dump_estimator(second)
    loaded = load_estimator(dump_estimator(first))
    np.testing.assert_array_equal(loaded.predict_proba(features), first.predict_proba(features))


def test_skops_itself_loads_a_model_that_names_no_module_of_harflow():
    features, *_ = classification_problem()
    model = fitted()
    content = dump_estimator(model)
    assert b"harflow.models" not in unzip_files(content)["schema.json"]
    loaded = skops.io.loads(content, trusted=list(map(".".join, stored_types(content))))
    np.testing.assert_array_equal(loaded.predict_proba(features), model.predict_proba(features))


def test_skops_writes_the_layout_that_harflow_edits():
    """Its schema is private, so pyproject.toml bounds its version."""
    files = unzip_files(skops.io.dumps({"weights": np.ones(2)}))
    schema = json.loads(files.pop("schema.json"))
    node = schema["content"]["weights"]
    assert (schema["protocol"], list(files)) == (2, [node["file"]])
    assert {"__class__", "__module__", "__loader__", "__id__"} < set(node)


def test_every_estimator_has_a_stored_name():
    modules = walk_packages(harflow.models.__path__, "harflow.models.")
    # One needs PyTorch and holds no estimator, and the other holds stand-ins for old names.
    names = [module.name for module in modules if not module.name.endswith(("network", "format_1"))]
    estimators = {
        value
        for name in names
        for value in vars(import_module(name)).values()
        if isinstance(value, type) and issubclass(value, BaseEstimator)
        if value.__module__ == name
    }
    base_classes = {base for estimator in estimators for base in estimator.__bases__}
    assert len(estimators) > 20
    assert estimators - base_classes - set(CLASSES.values()) == set()


def test_a_model_with_foreign_code_is_not_loaded():
    with pytest.raises(InputError, match="does not load"):
        load_estimator(dump_estimator(TunedClassifier([pickle.loads], [])))


@pytest.mark.parametrize("function", [np.save, np.load, harflow.load_model])
def test_a_function_is_not_trusted_for_its_package(function):
    with pytest.raises(InputError, match="does not load"):
        load_estimator(dump_estimator(FunctionTransformer(function)))


def test_loading_calls_no_function_that_the_file_names(tmp_path):
    marker = tmp_path / "marker.npy"
    content = calling("numpy", "save", str(marker), [1])
    with pytest.raises(InputError, match=r"holds a numpy\.save"):
        load_estimator(content)
    assert not marker.exists()
    # The file does what it is meant to do, in a reader that trusts the name.
    skops.io.loads(content, trusted=["numpy.save"])
    assert marker.exists()


@pytest.mark.parametrize("name", ["log", "ndarray"])
def test_what_a_model_may_hold_is_still_not_called(name):
    with pytest.raises(InputError, match=f"would call {name} as it loads"):
        load_estimator(calling("numpy", name, 1))


def test_a_module_is_not_imported_because_a_file_names_it(tmp_path, monkeypatch):
    (tmp_path / "lying_around.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="does not load"):
        load_estimator(calling("lying_around", "anything"))


def test_a_model_cannot_choose_the_method_that_prediction_calls():
    model = FixedThresholdClassifier(LogisticRegression(), response_method="set_params")
    with pytest.raises(InputError, match="names a method that does not make predictions"):
        load_estimator(dump_estimator(model))


def test_a_later_skops_protocol_is_refused():
    with pytest.raises(InputError, match="skops protocol 3"):
        load_estimator(with_root(dump_estimator([]), protocol=3))
