import numpy as np
import pandas as pd
import pytest

from harflow.core.settings import AlarmSettings, ModelSettings
from harflow.models.serialisation import dump_estimator, load_estimator
from harflow.models.specs import ModelSpec
from harflow.pipeline.training import TrainingSpec, fit_classifiers

STREAMS = "a.acc", "b.acc"
CENTRES = np.random.default_rng(0).normal(size=(5, 2, 40))
SPEC = ModelSpec("ridge", ModelSettings(classifier="ridge", reads="frames"), STREAMS)


def clips(seed, classes=range(4), shift=0.0, per_class=60):
    """Noisy shares around each class's centre. `shift` moves them as another place would."""
    rng = np.random.default_rng(seed)
    codes = np.tile(classes, per_class)
    place = shift * (CENTRES[np.roll(range(5), 1)] - CENTRES)
    values = (CENTRES + place)[codes] + rng.normal(size=(len(codes), 2, 40))
    rows = pd.DataFrame({"recording": range(len(codes)), "label": codes.astype(str)})
    rows["subject"] = np.arange(len(codes)) // len(classes) % 6
    for number, name in enumerate(STREAMS):
        rows[f"{name}.shares"] = list((0.5 + 0.05 * values[:, number]).astype(np.float32))
    return rows


def fit(rows):
    spec = TrainingSpec(SPEC, False, [], AlarmSettings(), 0, is_headline=True)
    return load_estimator(dump_estimator(fit_classifiers(spec, rows, None)["ridge"]))


@pytest.fixture(scope="module")
def model():
    return fit(clips(0))


def marked(model, rows):
    return model.find_unfamiliar(rows, model.predict_proba(rows)).mean()


def accuracy(model, rows):
    return np.mean(model.predict(rows) == rows["label"])


def adapted(model, rows):
    return load_estimator(dump_estimator(model.adapted(rows, rows["label"].to_numpy(object), None)))


def test_a_new_class_is_marked_and_about_a_twelfth_of_the_others(model):
    assert marked(model, clips(1, per_class=150)) == pytest.approx(0.08, abs=0.04)
    assert marked(model, clips(1, [4])) > 0.95


def test_one_stream_at_another_scale_is_marked_and_a_missing_one_is_not(model):
    rows = clips(1)
    assert marked(model, rows.assign(**{"b.acc.shares": rows["b.acc.shares"] / 2})) == 1
    assert marked(model, rows.drop(columns="b.acc.shares")) < 0.15
    assert marked(model, clips(1, [4]).drop(columns="b.acc.shares")) > 0.9
    assert marked(model, rows.assign(**{f"{name}.shares": None for name in STREAMS})) == 0


def test_a_sensor_at_the_position_of_another_is_marked(model):
    moved = clips(1).drop(columns="a.acc.shares").rename(columns={"b.acc.shares": "a.acc.shares"})
    _, (positions, threshold) = model.familiarity.faults
    vectors = positions.space.transform(moved, moved.index.to_numpy())
    assert np.mean(positions.measure(vectors) > threshold) > 0.8
    assert marked(model, moved) > 0.95


def test_without_a_subject_to_hold_out_nothing_is_marked():
    assert marked(fit(clips(0).assign(subject=0)), clips(1, [4])) == 0


def test_examples_mend_a_new_place_and_make_it_familiar(model):
    there = clips(1, shift=0.5)
    mended = adapted(model, clips(2, shift=0.5, per_class=5))
    assert (accuracy(model, there) < 0.7, accuracy(mended, there) > 0.85) == (True, True)
    assert marked(mended, there) < 0.6 * marked(model, there)
    assert marked(mended, clips(1, [4])) > 0.9


@pytest.mark.parametrize("knows_classes", [True, False])
def test_classes_without_examples_are_kept_and_a_new_one_is_learned(model, knows_classes):
    """A model of the first release has no mean of each class."""
    model = load_estimator(dump_estimator(model))
    model.familiarity = model.familiarity if knows_classes else None
    once = adapted(model, clips(2, [0, 1], shift=0.5, per_class=3))
    assert list(once.classes_) == list("0123")
    assert accuracy(once, clips(1, [2, 3])) > 0.97
    twice = adapted(once, clips(3, range(5), per_class=5))
    assert list(twice.classes_) == list("01234")
    assert accuracy(twice, clips(1, range(5))) > 0.85


def test_examples_without_a_fall_take_no_fall_away(model):
    """The new place makes class 1 look like the fall, so its examples speak against falls."""
    model = load_estimator(dump_estimator(model))
    model.falls, model.alarm_threshold = ["0"], 0.2
    there = clips(1, shift=0.7)
    before = model.predict_proba(there)[:, 0]
    after = adapted(model, clips(2, [1, 2, 3], shift=0.7, per_class=3)).predict_proba(there)[:, 0]
    assert (after[before >= 0.2] >= 0.2).all()
    after = adapted(model, clips(2, shift=0.7, per_class=3)).predict_proba(there)[:, 0]
    assert np.sum(after[before >= 0.2] < 0.2) > 30
