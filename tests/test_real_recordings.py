import json
from functools import partial

import devices
import numpy as np
import pandas as pd
import pytest
from support import configure, predictions, run_stages, scored

import harflow
from harflow.evaluation.protocols import make_folds
from harflow.models.sequence.fold_cache import FoldCache
from harflow.pipeline.folds import predict_fold
from harflow.tasks.__main__ import run_stage
from harflow.workspace.fused_tables import read_table
from harflow.workspace.outputs import Fused, Ingested
from harflow.workspace.parquet import read_frame
from harflow.workspace.training_jobs import TruthFiles, training_specs

pytestmark = pytest.mark.slow

AUTO = "recipe=auto", "train.models.ridge.compare_sensors=false"
FIVE_FOLDS = "evaluate.protocol=subject_kfold"


def run(folder, data, *assignments):
    """Score the folds. They need no model of everyone, so `train` is left out."""
    run_stages(folder, data, *assignments, until="fuse")
    config = configure(folder, data, *assignments)
    run_stage("evaluate", config)
    return json.loads((folder / "reports/metrics.json").read_text()), config.settings


def with_shuffled_labels(folder, settings):
    """The share by which the headline beats naming the commonest label, in one fold."""
    ingested, fused = Ingested(folder), Fused(folder)
    spec = training_specs(settings, ingested, fused)[0]
    table = read_table(fused.table(spec.model.settings.reads))
    table["label"] = np.random.default_rng(0).permutation(table["label"].to_numpy(copy=True))
    two_folds = settings.evaluate.model_copy(update={"protocol": "subject_kfold", "folds": 2})
    fold = make_folds(read_frame(ingested.recordings), two_folds, 0)[0]
    truth = TruthFiles.of(ingested).read(spec)
    rows = predict_fold(spec, table, truth, fold, FoldCache())[0].predictions
    return rows.eval("label == predicted").mean() - rows["label"].value_counts(normalize=True).max()


@pytest.fixture(scope="module")
def umafall(tmp_path_factory):
    """One workspace for the tests on UMAFall, so that its captures are read once."""
    return tmp_path_factory.mktemp("umafall")


def test_umafall(umafall, datasets):
    """The fall detector changes no label, and has a test of its own below."""
    metrics, settings = run(umafall, datasets / "umafall", *AUTO, "train.models.detector=false")
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [726, 18, 20]
    assert (metrics["accuracy"] >= 0.945, metrics["calibration_error"] <= 0.05) == (True, True)
    damaged = {path.name for path in (datasets / "umafall").glob("*Subject_13*")}
    assert set(pd.read_csv(umafall / "reports/rejected.csv")["path"]) == damaged
    assert with_shuffled_labels(umafall, settings) < 0.03


def test_glasgow(tmp_path, datasets):
    metrics, settings = run(tmp_path, datasets / "glasgow", *AUTO)
    assert (metrics["accuracy"] >= 0.965, metrics["calibration_error"] <= 0.05) == (True, True)
    assert with_shuffled_labels(tmp_path, settings) < 0.03

    only_svm = "train={models: {knn: false}}", FIVE_FOLDS
    metrics, settings = run(tmp_path, datasets / "glasgow", "recipe=multisensory", *only_svm)
    assert metrics["accuracy"] > 0.9
    assert with_shuffled_labels(tmp_path, settings) < 0.03


def test_wifi_rooms(tmp_path, datasets):
    metrics, settings = run(tmp_path, datasets / "wifi_rooms", *AUTO)
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [740, 5, 0]
    assert metrics["accuracy"] >= 0.78
    assert with_shuffled_labels(tmp_path, settings) < 0.03

    by_room = "evaluate.protocol=leave_environment_out"
    metrics, _ = run(tmp_path, datasets / "wifi_rooms", *AUTO, by_room)
    assert set(predictions(tmp_path)["fold"]) == {"room_a", "room_b"}
    assert "not for a new person" in metrics["caveat"]
    assert metrics["accuracy"] >= 0.62

    metrics, _ = run(tmp_path, datasets / "wifi_rooms", "recipe=falldefi", by_room)
    assert predictions(tmp_path).groupby("model")["recording"].nunique().tolist() == [740] * 3
    warned = pd.read_parquet(tmp_path / "data/denoise/warnings.parquet")["warning"].unique()
    assert [text.partition(":")[0] for text in warned] == [
        "a rate of about 20 Hz cannot show FallDeFi's bands above 10 Hz"
    ]


def test_hapt_is_scored_over_all_its_annotated_time(tmp_path, datasets):
    metrics, _ = run(tmp_path, datasets / "hapt", *AUTO, FIVE_FOLDS)
    assert (metrics["accuracy"] >= 0.955, metrics["macro_f1"] >= 0.88) == (True, True)
    scored = predictions(tmp_path).dropna(subset="label")
    annotated = pd.read_csv(datasets / "hapt/annotations.csv")
    seconds = [rows.eval("end_s - start_s").sum() for rows in (scored, annotated)]
    assert seconds[0] == pytest.approx(seconds[1])


def test_a_waist_detector_holds_on_other_data_sets_and_other_devices(umafall, datasets):
    waist = "recipe=falls", "train.models.detector.features=waist.*"
    run_stages(umafall, datasets / "umafall", *waist, until="train")
    (umafall / "params.yaml").touch()
    model = harflow.load_model(umafall)
    assert scored(model, datasets / "hapt").scores.headline.fall["false_alarms_per_hour"] <= 0.5

    manifest = pd.read_csv(datasets / "sisfall/manifest.csv")[::3]
    clips = [harflow.read(datasets / "sisfall" / path)[0] for path in manifest["path"]]
    is_fall = manifest["label"].str.contains("fall").to_numpy()

    def alarmed(change):
        rows = model.predict([[change(clip)] for clip in clips])
        return rows.groupby("recording", sort=False)["alarm"].any().to_numpy()

    expected = alarmed(lambda acc: acc)
    assert (expected[is_fall].mean() >= 0.95, expected[~is_fall].mean() <= 0.03) == (True, True)
    assert list(alarmed(partial(devices.turned, seed=0))) == list(expected)
    changes = [partial(devices.at_rate, rate_hz=rate_hz) for rate_hz in (18, 100)]
    for change in [*changes, partial(devices.saturated, range_g=2)]:
        assert np.mean(alarmed(change) == expected) >= 0.98
