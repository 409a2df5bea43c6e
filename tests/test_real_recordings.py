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


@pytest.fixture(scope="module")
def umafall(tmp_path_factory):
    """One workspace for the tests on UMAFall, so that its captures are read once."""
    return tmp_path_factory.mktemp("umafall")


def test_umafall(umafall, datasets):
    """The fall detector changes no label, and has a test of its own below."""
    metrics, settings = run(umafall, datasets / "umafall", *AUTO, "train.models.detector=false")
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [726, 18, 20]
    assert (metrics["accuracy"] >= 0.962, metrics["calibration_error"] <= 0.05) == (True, True)
    damaged = {path.name for path in (datasets / "umafall").glob("*Subject_13*")}
    assert set(pd.read_csv(umafall / "reports/rejected.csv")["path"]) == damaged
    assert with_shuffled_labels(umafall, settings) < 0.03


def test_glasgow(tmp_path, datasets):
    metrics, settings = run(tmp_path, datasets / "glasgow", *AUTO)
    assert (metrics["accuracy"] >= 0.965, metrics["calibration_error"] <= 0.05) == (True, True)
    assert with_shuffled_labels(tmp_path, settings) < 0.03


def test_wifi_rooms(tmp_path, datasets):
    metrics, settings = run(tmp_path, datasets / "wifi_rooms", *AUTO)
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [740, 5, 0]
    assert metrics["accuracy"] >= 0.895
    assert with_shuffled_labels(tmp_path, settings) < 0.03

    by_room = "evaluate.protocol=leave_environment_out"
    metrics, _ = run(tmp_path, datasets / "wifi_rooms", *AUTO, by_room)
    assert set(predictions(tmp_path)["fold"]) == {"room_a", "room_b"}
    assert "not for a new person" in metrics["caveat"]
    assert metrics["accuracy"] >= 0.76


def test_hapt_is_scored_over_all_its_annotated_time(tmp_path, datasets):
    metrics, _ = run(tmp_path, datasets / "hapt", *AUTO, FIVE_FOLDS)
    assert (metrics["accuracy"] >= 0.955, metrics["macro_f1"] >= 0.88) == (True, True)
    scored = predictions(tmp_path).dropna(subset="label")
    annotated = pd.read_csv(datasets / "hapt/annotations.csv")
    seconds = [rows.eval("end_s - start_s").sum() for rows in (scored, annotated)]
    assert seconds[0] == pytest.approx(seconds[1])


def test_a_waist_detector_holds_on_other_data_sets(umafall, datasets):
    model = waist_detector(umafall, datasets)
    assert scored(model, datasets / "hapt").scores.headline.fall["false_alarms_per_hour"] <= 0.5

    clips, is_fall = sisfall_clips(datasets)
    alarmed = alarms(model, clips)
    assert (alarmed[is_fall].mean() >= 0.95, alarmed[~is_fall].mean() <= 0.03) == (True, True)
