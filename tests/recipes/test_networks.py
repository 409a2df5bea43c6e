import json

import mlflow
import pandas as pd
import pytest
from support import parent_run, predictions, run_stages, use_store

from harflow.models.serialisation import load_estimator
from harflow.simulate.dataset import write_dataset
from harflow.workspace.outputs import Fused, Trained

BRIEF = "train.models.bilstm.grid={epochs: 8, units: 16, learning_rate: 0.02}"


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
