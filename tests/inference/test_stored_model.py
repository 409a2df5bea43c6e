"""A stored model keeps its meaning when what is around it changes, or else it is refused."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import correlate1d
from trained import edit_model_file, export

import harflow
from harflow.core.steps import registered
from harflow.features.kernels import draw_kernels
from harflow.models.classifiers.svm import PolynomialSVM
from harflow.signals import filters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_kernels_are_not_drawn_again(held_out, tmp_path, request):
    model, files, *_ = held_out("auto")
    expected = model.predict(files)
    spec, stored = next(iter(model.model.kernels.items()))
    request.getfixturevalue("another_generator")
    assert not np.array_equal(draw_kernels(spec).taps, stored.taps)
    predicted = harflow.load_model(export(model, tmp_path)).predict(files)
    pd.testing.assert_frame_equal(predicted, expected, check_exact=True)


def test_a_default_that_has_changed_since_is_not_taken(held_out, tmp_path, monkeypatch):
    model, files, *_ = held_out("wiwehar")
    expected = model.predict(files)
    low_pass = registered("denoise")["low_pass"]
    assert low_pass.__defaults__ == (4,)  # The order, which the recipe does not state.
    monkeypatch.setattr(low_pass, "__defaults__", (1,))
    predicted = harflow.load_model(export(model, tmp_path)).predict(files)
    pd.testing.assert_frame_equal(predicted, expected, check_exact=True)


def test_a_library_that_computes_otherwise_is_refused_and_named(held_out, tmp_path, monkeypatch):
    file = export(held_out("wiwehar").model, tmp_path)

    def with_older_scipy(content):
        card = json.loads(content)
        card["versions"]["scipy"] = "1.0.0"
        return json.dumps(card).encode()

    edit_model_file(file, "card.json", with_older_scipy)
    harflow.load_model(file)  # Another version alone is no reason.
    monkeypatch.setattr(filters, "correlate1d", lambda *a, **k: 1.1 * correlate1d(*a, **k))
    with pytest.raises(
        harflow.InputError, match=r"feature imu\.\S+ has changed.*scipy was 1\.0\.0"
    ):
        harflow.load_model(file)


def test_a_classifier_that_answers_otherwise_is_refused(held_out, monkeypatch):
    workspace = held_out("wiwehar").workspace
    decide = PolynomialSVM.decision_function
    monkeypatch.setattr(PolynomialSVM, "decision_function", lambda *args: -decide(*args))
    with pytest.raises(
        harflow.InputError, match=r"probabilities have changed.*No library version differs"
    ):
        harflow.load_model(workspace)


def test_a_step_that_fails_on_the_probe_is_named(held_out, tmp_path, monkeypatch):
    file = export(held_out("wiwehar").model, tmp_path)
    monkeypatch.setattr(filters, "correlate1d", None)
    with pytest.raises(harflow.InputError, match="it fails with TypeError"):
        harflow.load_model(file)
