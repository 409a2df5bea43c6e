import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support import ONE_MODEL, dvc_json, editing, predictions, run_stages, shell

pytestmark = pytest.mark.slow


def run(folder, data, prefect_api, *options):
    shell("harflow", "run", "--data", data, *options, cwd=folder, PREFECT_API_URL=prefect_api)
    assert dvc_json("status", cwd=folder) == {}
    return json.loads((folder / "reports/metrics.json").read_text())


def test_umafall(tmp_path, datasets, prefect_api):
    (workspace := tmp_path / "work").mkdir()
    metrics = run(workspace, datasets / "umafall", prefect_api, "--recipe", "wiwehar")
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [726, 18, 20]
    assert len(metrics["models"]) == 13
    assert metrics["accuracy"] > 0.6
    damaged = {path.name for path in (datasets / "umafall").glob("*Subject_13*")}
    assert set(pd.read_csv(workspace / "reports/rejected.csv")["path"]) == damaged

    rng, captures = (
        np.random.default_rng(0),
        shutil.copytree(datasets / "umafall", tmp_path / "raw"),
    )
    with editing(captures / "manifest.csv") as manifest:
        classes = manifest["label"].unique()
        manifest["label"] = manifest.groupby("subject")["label"].transform(
            lambda labels: labels.map(dict(zip(classes, rng.permutation(classes), strict=True)))
        )
    run_stages(workspace, captures, ONE_MODEL)
    rows = predictions(workspace)
    assert (rows["label"] == rows["predicted"]).mean() < 2 / len(classes)


def test_wifi_rooms(tmp_path, datasets, prefect_api):
    metrics = run(tmp_path, datasets / "wifi_rooms", prefect_api, "--recipe", "wiwehar")
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [740, 5, 0]
    assert metrics["intervals"]["accuracy"]["low"] > 2 / 9

    by_room = "--set", "evaluate.protocol=leave_environment_out"
    metrics = run(tmp_path, datasets / "wifi_rooms", prefect_api, *by_room)
    assert set(predictions(tmp_path)["fold"]) == {"room_a", "room_b"}
    assert "not for a new person" in metrics["caveat"]


def test_hapt_is_scored_over_all_its_annotated_time(tmp_path, datasets):
    run_stages(tmp_path, datasets / "hapt", ONE_MODEL, "evaluate.protocol=subject_kfold")
    scored = predictions(tmp_path).dropna(subset="label")
    annotated = pd.read_csv(datasets / "hapt/annotations.csv")
    seconds = [rows.eval("end_s - start_s").sum() for rows in (scored, annotated)]
    assert seconds[0] == pytest.approx(seconds[1])
