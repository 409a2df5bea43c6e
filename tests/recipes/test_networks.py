import json

import mlflow
import numpy as np
import pandas as pd
import pytest
from support import keep_rows, parent_run, predictions, run_stages, use_store

import harflow
from harflow.models.serialisation import load_estimator
from harflow.simulate.dataset import write_dataset
from harflow.workspace.outputs import Fused, Trained

BRIEF = "train.models.bilstm.grid={epochs: 8, units: 16, learning_rate: 0.02}"
# A run needs features of windows, though no network reads them.
FEW_WINDOW_FEATURES = "extract.fmcw=false", "extract.gyro=false", "extract.mag=false"


def test_a_network_labels_every_step_is_logged_and_loads_again(tmp_path):
    pytest.importorskip("torch", reason="needs the extra 'deep'")
    write_dataset(tmp_path / "set", ["acc"], 3, scene="routine")
    settings = "recipe=continuous", BRIEF, "train.models.windows=false", "extract.acc=false"
    run_stages(tmp_path, tmp_path / "set", *settings, "extract.gyro=false", until="publish")
    metrics = json.loads((tmp_path / "reports/metrics.json").read_text())
    rows = predictions(tmp_path)
    assert metrics["accuracy"] > 0.6
    assert {"delay_s", "false_alarms_per_hour"} < set(metrics["fall"])
    assert set(metrics["segments"]) == {"f1", "per_true"}
    assert (rows["end_s"] - rows["start_s"]).max() == pytest.approx(0.2)
    assert "<h2>Timelines" in (tmp_path / "reports/index.html").read_text()

    use_store(tmp_path)
    logged = mlflow.sklearn.load_model(f"runs:/{parent_run(tmp_path).info.run_id}/model")
    stored = load_estimator((tmp_path / Trained.estimator).read_bytes())
    frames = pd.read_parquet(tmp_path / Fused.frames)
    assert (logged.predict_proba(frames) == stored.predict_proba(frames)).all()


def test_a_network_gives_a_clip_one_prediction(tmp_path, simulated):
    pytest.importorskip("torch", reason="needs the extra 'deep'")
    run_stages(tmp_path, simulated, "recipe=continuous", BRIEF, "train.models.windows=false")
    rows = predictions(tmp_path)
    assert (len(rows), set(rows["start_s"]), rows["end_s"].min()) == (12, {0}, pytest.approx(6))


@pytest.mark.slow
def test_the_hybrid_of_thirteen_fuses_a_radar_and_an_imu_from_raw_files(tmp_path):
    pytest.importorskip("torch", reason="needs the extra 'deep'")
    data = tmp_path / "set"
    write_dataset(data, ["fmcw", "acc"], 3, scene="routine", duration_s=25)
    settings = "recipe=continuous", BRIEF, "train.models.windows=false", *FEW_WINDOW_FEATURES
    run_stages(tmp_path, data, *settings)
    metrics = json.loads((tmp_path / "reports/metrics.json").read_text())
    assert metrics["model"] == "bilstm.hybrid_13"
    # It scores 0.895. Alone, the IMU's network scores 0.855, and the radar's 0.66.
    assert metrics["accuracy"] > 0.88
    fold = predictions(tmp_path).query("model == 'bilstm.hybrid_13' and subject == 's03'")

    for sheet in data.glob("*.csv"):
        keep_rows(sheet, "~recording.str.contains('s03')")
    new_files = (data / "s03").rename(tmp_path / "s03")
    run_stages(tmp_path, data, *settings, until="train")
    (tmp_path / "params.yaml").touch()
    model = harflow.load_model(tmp_path)
    fusion = model.classifier.model
    assert (sorted(set(fusion.sensors)), len(fusion.estimators_)) == (["fmcw", "imu"], 2)
    # The combiner has a confusion matrix for each member: two networks, and eleven soft votes.
    assert len(fusion.rule_.combiner_.likelihoods_) == 13

    predicted = model.predict(new_files)
    # A fold's rows are cut where the truth changes.
    both = predicted.merge(fold, on=["recording", "start_s"], suffixes=("", " in fold"))
    assert len(both) == len(predicted) == 2 * 25 / 0.2
    for label in model.classes:
        np.testing.assert_allclose(both[f"p_{label}"], both[f"p_{label} in fold"], atol=1e-6)
