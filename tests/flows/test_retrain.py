"""`harflow run` as a user drives it, against real Prefect, DVC and MLflow."""

import json
import re

import mlflow
import pandas as pd
import pytest
from support import (
    all_runs,
    computed,
    dvc_json,
    fetch,
    free_port,
    predictions,
    serving,
    shell,
    task_runs,
    use_store,
)

from harflow.workspace.outputs import Fused
from harflow.workspace.stages import STAGES


@pytest.fixture(scope="module")
def first_run(tmp_path_factory, prefect_api):
    """With no data and no workspace, as a newcomer starts."""
    folder = tmp_path_factory.mktemp("first") / "new workspace"
    process = shell(
        "harflow", "run", "--workspace", folder, cwd=folder.parent, PREFECT_API_URL=prefect_api
    )
    return folder, process


def test_a_run_keeps_the_contract_and_says_simulated(first_run):
    folder, process = first_run
    metrics, rows = json.loads((folder / "reports/metrics.json").read_text()), predictions(folder)
    assert list(rows) == [
        *("model", "fold", "recording", "subject", "start_s", "end_s", "label", "predicted"),
        *("p_fall", "p_pick_up", "p_sit", "p_walk", "unfamiliar"),
    ]
    expected = {"protocol": "loso", "n_recordings": 40, "n_subjects": 5, "n_rejected": 0}
    assert metrics.items() >= (expected | {"model": "ridge", "simulated": True}).items()
    assert metrics.items() >= metrics["models"]["ridge"].items()
    assert {"macro_f1", "balanced_accuracy", "fall", "intervals"} < set(metrics)
    by_model = (rows["label"] == rows["predicted"]).groupby(rows["model"]).mean()
    assert {name: model["accuracy"] for name, model in metrics["models"].items()} == dict(by_model)
    assert list(by_model.index) == ["ridge", "ridge[only imu]", "ridge[only wifi]"]
    assert by_model["ridge"] > 0.9
    assert (rows["fold"] == rows["subject"]).all()

    assert list(computed(process.stderr)) == list(STAGES)
    assert re.search(rf"ridge \* +{by_model['ridge']:.3f}", process.stdout)
    assert "harflow ui --workspace" in process.stdout
    assert "SIMULATED" in process.stdout
    assert rows["recording"].str.startswith("SIMULATED").all()
    for report in ("index.html", "metrics.json", "plots/models.json"):
        assert "SIMULATED" in (folder / "reports" / report).read_text()
    assert dvc_json("status", cwd=folder) == {}


def test_mlflow_has_a_parent_its_children_and_a_model_that_predicts(first_run):
    folder, process = first_run
    metrics = json.loads((folder / "reports/metrics.json").read_text())
    parent = next(run for run in all_runs(folder) if run.info.run_id in process.stdout)
    children = [run for run in all_runs(folder) if run.info.run_id != parent.info.run_id]
    assert {run.data.tags["mlflow.parentRunId"] for run in children} == {parent.info.run_id}
    assert {run.data.params["model"]: run.data.metrics["macro_f1"] for run in children} == {
        name: model["macro_f1"] for name, model in metrics["models"].items()
    }
    assert parent.data.params["frames.step_s"] == "0.32"
    assert {"version.data", "version.code"} < set(parent.data.tags)
    assert all(run.info.run_name.startswith("SIMULATED") for run in [parent, *children])

    use_store(folder)
    model = mlflow.pyfunc.load_model(f"runs:/{parent.info.run_id}/model")
    table = pd.read_parquet(folder / Fused.frames)
    assert model.predict(table).tolist() == table["label"].tolist()


def test_prefect_draws_the_graph_from_the_data_and_runs_three_tasks_side_by_side(
    first_run, prefect_api
):
    folder, _ = first_run
    tasks = {task.id: task for task in task_runs(prefect_api, folder, flow_run=0)}
    edges = {
        task.name: {
            tasks[source.id].name for given in task.task_inputs.values() for source in given
        }
        for task in tasks.values()
    }
    side_by_side = {"train", "evaluate", "study"}
    assert edges == {
        "ingest": set(),
        "check": {"ingest"},
        "denoise": {"ingest"},
        "segment": {"ingest", "denoise"},
        "extract": {"ingest", "denoise", "segment"},
        "fuse": {"ingest", "segment", "extract"},
        **{name: {"ingest", "fuse"} for name in side_by_side},
        "publish": {"ingest", "denoise", "extract", "fuse", *side_by_side},
        "promote": {"ingest", "check", "fuse", "evaluate", "publish"},
    }
    assert not any(task.task_inputs.get("wait_for") for task in tasks.values())
    parallel = [task for task in tasks.values() if task.name in side_by_side]
    training = next(task for task in parallel if task.name == "train")
    assert max(task.start_time for task in parallel) < training.end_time


def test_a_second_run_is_all_cached_prefect_tasks_and_no_new_mlflow_run(first_run, prefect_api):
    folder, first = first_run
    second = shell("harflow", "run", cwd=folder, PREFECT_API_URL=prefect_api)
    assert computed(second.stderr) == dict.fromkeys(STAGES, 0)
    assert second.stdout.split("Report")[0] == first.stdout.split("Report")[0]
    assert re.findall("warning.*", second.stderr) == re.findall("warning.*", first.stderr)
    assert len(all_runs(folder)) == 4
    states = {task.name: task.state_name for task in task_runs(prefect_api, folder)}
    assert states.items() >= dict.fromkeys(STAGES, "Cached").items()
    assert "nothing new since version 1" in second.stdout


def test_the_ui_serves_the_runs_on_loopback(first_run):
    folder, process = first_run
    port = free_port()
    run = re.search(r"run ([0-9a-f]{32})", process.stdout)[1]
    address = f"http://127.0.0.1:{port}"
    with serving("harflow", "ui", "--workspace", folder, "--port", port, ready_url=address):
        report = fetch(f"{address}/get-artifact?path=index.html&run_uuid={run}")
    assert report == (folder / "reports/index.html").read_bytes()
