import json
from dataclasses import replace

import devices
import numpy as np
import pandas as pd
import pytest
from scipy.constants import g
from support import editing, predictions, run_stages

import harflow
from harflow.simulate.dataset import write_dataset
from harflow.workspace.outputs import Evaluated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A model, the acceleration of a new person who falls once, and the time of its alarm."""
    folder = tmp_path_factory.mktemp("day")
    write_dataset(folder / "set", ["acc"], subjects=10, rooms=2)
    run_stages(folder, folder / "set", "recipe=falls", until="train")
    (folder / "params.yaml").touch()
    model = harflow.load_model(folder)
    write_dataset(folder / "new", ["acc"], subjects=1, rooms=1, seed=1, scene="home")
    acc = harflow.read(next(folder.glob("new/s01/*.csv")))[0]
    (alarm_s,) = alarms_s(model, acc)
    return model, acc, alarm_s


def alarms_s(model, *streams):
    return model.predict(streams).query("alarm")["start_s"].tolist()


def metrics(folder):
    return json.loads((folder / Evaluated.metrics).read_text())


def test_a_new_subjects_file_gets_the_rows_and_the_alarm_of_their_fold(held_out):
    model, files, fold, _ = held_out("falls")
    predicted = model.predict(files)
    both = predicted.merge(fold, on=["recording", "start_s"], suffixes=("", " in fold"))
    assert len(both) == len(predicted) > 2
    assert both["p_fall"].tolist() == pytest.approx(both["p_fall in fold"].tolist(), abs=1e-4)
    (alarm,) = predicted.query("alarm").itertuples()
    assert fold.query("label == 'fall'")["start_s"].between(alarm.start_s - 1, alarm.end_s).any()


@pytest.mark.parametrize("seed", range(6))
def test_the_answer_does_not_depend_on_how_the_device_is_turned(day, seed):
    model, acc, _ = day
    turned = model.predict(devices.turned(acc, seed))
    pd.testing.assert_frame_equal(turned, model.predict(acc), atol=1e-3)


@pytest.mark.parametrize("rate_hz", [18, 20, 25, 31.25, 50, 104, 200, 1000])
def test_the_alarm_does_not_depend_on_the_rate(day, rate_hz):
    model, acc, alarm_s = day
    assert alarms_s(model, devices.at_rate(acc, rate_hz)) == pytest.approx([alarm_s], abs=0.2)


@pytest.mark.parametrize("range_g", [2, 8, 16])
@pytest.mark.parametrize("seed", range(3))
def test_the_alarm_does_not_depend_on_the_range(day, range_g, seed):
    model, acc, alarm_s = day
    # The simulated impact is soft, so make it one that every range cuts off.
    peak = np.linalg.norm(acc.values, axis=1).argmax()
    gains = np.where(abs(acc.time_s - acc.time_s[peak]) < 0.02, 15, 1)[:, None]
    hard = devices.turned(replace(acc, values=acc.values * gains), seed)
    assert abs(hard.values).max() > 16 * g
    assert alarms_s(model, devices.saturated(hard, range_g)) == pytest.approx([alarm_s], abs=0.2)


def test_a_fall_is_found_though_the_link_drops_as_it_lands_or_the_file_ends_soon(day):
    model, acc, alarm_s = day
    with_gap = acc.rows(abs(acc.time_s - alarm_s - 1.7) > 0.3)
    for stream in with_gap, acc.between(0, alarm_s + 2.5):
        assert alarms_s(model, stream) == pytest.approx([alarm_s], abs=0.2)


def test_another_position_or_acceleration_without_gravity_gets_a_message(day):
    model, acc, _ = day
    with pytest.raises(
        harflow.InputError, match=r"ankle.acc is not one of the model's streams imu.acc"
    ):
        model.predict(replace(acc, name="ankle.acc"))
    with pytest.raises(harflow.InputError, match="does not show gravity"):
        model.predict(replace(acc, values=acc.values / g))


def test_the_threshold_follows_the_target_and_a_few_minutes_are_called_too_few(tmp_path):
    """One fall is labelled as sitting, so it takes a false alarm to find the others."""
    write_dataset(tmp_path / "set", ["acc"], subjects=6, rooms=1)
    with editing(tmp_path / "set/manifest.csv") as manifest:
        manifest.loc[manifest.query("label == 'fall'").index[1], "label"] = "sit"
    gentle = "candidates.trigger.acc.impacts.min_g=1.02"
    thresholds = []
    for per_hour in 0.5, 10_000:
        target = f"evaluate.alarm.false_alarms_per_hour={per_hour}"
        run_stages(tmp_path, tmp_path / "set", "recipe=falls", gentle, target)
        (tmp_path / "params.yaml").touch()
        classifier = harflow.load_model(tmp_path).classifier
        thresholds.append(classifier.fall_detector.streams["imu.acc"].threshold)
        assert ("TOO FEW HOURS" in metrics(tmp_path)["caveat"]) == (per_hour == 0.5)
    assert thresholds[0] > thresholds[1]
    fall = metrics(tmp_path)["fall"]
    assert (fall["falls"], fall["false_alarms"], fall["other_clips"]) == (5, 1, 19)
    assert fall["missed"] == 0
    assert fall["false_alarms_per_hour_high"] > 100


@pytest.mark.parametrize("recipe", ["falls", "auto"])
def test_a_position_at_which_nobody_fell_gets_a_message_and_is_not_scored(tmp_path, recipe):
    write_dataset(tmp_path / "set", ["acc"], subjects=3, rooms=1)
    with editing(tmp_path / "set/manifest.csv") as manifest:
        manifest.loc[manifest["label"] == "walk", "sensor"] = "ankle"
    run_stages(tmp_path, tmp_path / "set", f"recipe={recipe}")
    fall, n_predicted = metrics(tmp_path)["fall"], predictions(tmp_path)["recording"].nunique()
    assert (fall["unmonitored"], fall["other_clips"], n_predicted) == (3, 6, 12)
    assert "3 recordings, with 0 falls" in metrics(tmp_path)["caveat"]
    (tmp_path / "params.yaml").touch()
    model = harflow.load_model(tmp_path)
    if recipe == "falls":
        assert (list(model.card.streams), len(predictions(tmp_path))) == (["imu.acc"], 12)
    with pytest.warns(
        UserWarning, match="ankle.acc is not one of|learned no falls at this sensor position"
    ):
        model.predict(tmp_path / "set", errors="skip")


@pytest.mark.parametrize("kind", ["csi", "fmcw", "uwb"])
def test_a_radio_finds_falls_among_bursts_of_motion(tmp_path, kind):
    write_dataset(tmp_path / "set", [kind], subjects=6, rooms=1)
    run_stages(tmp_path, tmp_path / "set", "recipe=falls")
    fall = metrics(tmp_path)["fall"]
    assert (fall["missed"], fall["other_clips_alarmed"]) == (0, 0)


def test_the_alarms_of_auto_on_a_worn_sensor_are_those_of_falls(tmp_path):
    write_dataset(tmp_path / "set", ["acc"], subjects=6, rooms=1)
    alarms, labels = {}, {}
    for recipe in "falls", "auto":
        run_stages(tmp_path / recipe, tmp_path / "set", f"recipe={recipe}")
        table = pd.read_parquet(tmp_path / recipe / Evaluated.alarms)
        alarms[recipe] = table[["recording", "peak_s", "probability", "outcome"]]
        labels[recipe] = set(predictions(tmp_path / recipe)["predicted"])
    assert len(alarms["auto"]) == 6
    pd.testing.assert_frame_equal(alarms["auto"], alarms["falls"])
    assert labels == {"falls": {"fall", "other"}, "auto": {"fall", "pick_up", "sit", "walk"}}
