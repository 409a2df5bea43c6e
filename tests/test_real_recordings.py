"""Each floor is just under the measured score, which stands beside it."""

import pandas as pd
import pytest
from real_runs import (
    AUTO,
    FIVE_FOLDS,
    alarms,
    run,
    sisfall_clips,
    waist_detector,
    with_shuffled_labels,
)
from support import predictions, scored

pytestmark = pytest.mark.slow


def test_glasgow(tmp_path, datasets):
    metrics, settings = run(tmp_path, datasets / "glasgow", *AUTO)
    assert metrics["accuracy"] >= 0.967  # 0.971
    assert metrics["calibration_error"] <= 0.02  # 0.010
    assert with_shuffled_labels(tmp_path, settings) < 0.03


def test_wifi_rooms(tmp_path, datasets):
    metrics, settings = run(tmp_path, datasets / "wifi_rooms", *AUTO)
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [740, 5, 0]
    assert metrics["accuracy"] >= 0.905  # 0.912
    assert with_shuffled_labels(tmp_path, settings) < 0.03

    by_room = "evaluate.protocol=leave_environment_out"
    metrics, _ = run(tmp_path, datasets / "wifi_rooms", *AUTO, by_room)
    assert set(predictions(tmp_path)["fold"]) == {"room_a", "room_b"}
    assert "not for a new person" in metrics["caveat"]
    assert metrics["accuracy"] >= 0.765  # 0.772


def test_hapt_is_scored_over_all_its_annotated_time(tmp_path, datasets):
    metrics, _ = run(tmp_path, datasets / "hapt", *AUTO, FIVE_FOLDS)
    assert metrics["accuracy"] >= 0.961  # 0.965
    assert metrics["macro_f1"] >= 0.923  # 0.931
    scored = predictions(tmp_path).dropna(subset="label")
    annotated = pd.read_csv(datasets / "hapt/annotations.csv")
    seconds = [rows.eval("end_s - start_s").sum() for rows in (scored, annotated)]
    assert seconds[0] == pytest.approx(seconds[1])


def test_a_waist_detector_holds_on_other_data_sets(tmp_path, datasets):
    model = waist_detector(tmp_path, datasets)
    fall = scored(model, datasets / "hapt").scores.headline.fall
    assert fall["false_alarms_per_hour"] <= 0.5  # 0.32, and one more alarm would make it 0.48

    clips, is_fall = sisfall_clips(datasets)
    alarmed = alarms(model, clips)
    assert alarmed[is_fall].mean() >= 0.95  # 0.957
    assert alarmed[~is_fall].mean() <= 0.01  # 0.005
