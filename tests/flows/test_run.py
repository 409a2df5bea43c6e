"""`harflow run` and DVC as a user drives them, against real Prefect, DVC and MLflow."""

import json
import re
import shutil

import mlflow
import pandas as pd
import pytest
from prefect.client.orchestration import SyncPrefectClient
from support import (
    ONE_MODEL,
    commit_all,
    copy_checkout,
    fetch,
    free_port,
    outputs,
    predictions,
    serving,
    shell,
)

from harflow.tasks import store
from harflow.tasks.runtime.stages import FUSED, STAGES
from harflow.tasks.runtime.workspace import Workspace


@pytest.fixture(scope="module")
def first_run(tmp_path_factory, prefect_api):
    """With no data and no workspace, as a newcomer starts."""
    folder = tmp_path_factory.mktemp("first") / "new workspace"
    done = shell(
        "harflow", "run", "--workspace", folder, cwd=folder.parent, PREFECT_API_URL=prefect_api
    )
    return folder, done


@pytest.fixture(scope="module")
def versioned(tmp_path_factory, simulated, prefect_api):
    """A workspace that was committed empty, and again after a run on captures in data/raw."""
    folder = tmp_path_factory.mktemp("versioned")
    shell("harflow", "init", ".", cwd=folder)
    commit_all(folder)
    shutil.copytree(simulated, folder / "data/raw", dirs_exist_ok=True)
    shell("harflow", "run", "--set", ONE_MODEL, cwd=folder, PREFECT_API_URL=prefect_api)
    commit_all(folder)
    return folder


@pytest.fixture
def workspace(versioned, tmp_path):
    return shutil.copytree(versioned, tmp_path / "workspace")


def computed(log):
    return {stage: int(n) for stage, n in re.findall(r"(?m)^(\w+) +(\d+) computed", log)}


def dvc_json(*command, cwd):
    return json.loads(shell("dvc", *command, "--json", cwd=cwd).stdout)


def all_runs(folder):
    client, experiment = store.connect(Workspace.at(folder))
    return client.search_runs([experiment])


def test_a_run_keeps_the_contract_and_says_simulated(first_run):
    folder, done = first_run
    metrics, rows = json.loads((folder / "reports/metrics.json").read_text()), predictions(folder)
    assert list(rows) == [
        *("model", "fold", "recording", "subject", "start_s", "end_s", "label", "predicted"),
        *("p_fall", "p_pick_up", "p_sit", "p_walk"),
    ]
    expected = {"protocol": "loso", "n_recordings": 40, "n_subjects": 5, "n_rejected": 0}
    assert metrics.items() >= (expected | {"model": "svm", "simulated": True}).items()
    assert metrics.items() >= metrics["models"]["svm"].items()
    assert {"macro_f1", "balanced_accuracy", "fall", "intervals"} < set(metrics)
    by_model = (rows["label"] == rows["predicted"]).groupby(rows["model"]).mean()
    assert {name: model["accuracy"] for name, model in metrics["models"].items()} == dict(by_model)
    assert len(by_model) == 15
    assert by_model["svm"] > 0.9
    assert (rows["fold"] == rows["subject"]).all()

    assert list(computed(done.stderr)) == list(STAGES)
    assert re.search(rf"svm \* +{by_model['svm']:.3f}", done.stdout)
    assert "harflow ui --workspace" in done.stdout
    assert "SIMULATED" in done.stdout
    assert rows["recording"].str.startswith("SIMULATED").all()
    for report in ("index.html", "metrics.json", "plots/models.json"):
        assert "SIMULATED" in (folder / "reports" / report).read_text()
    assert dvc_json("status", cwd=folder) == {}


def test_mlflow_has_a_parent_its_children_and_a_model_that_predicts(first_run):
    folder, done = first_run
    metrics = json.loads((folder / "reports/metrics.json").read_text())
    parent = next(run for run in all_runs(folder) if run.info.run_id in done.stdout)
    children = [run for run in all_runs(folder) if run.info.run_id != parent.info.run_id]
    assert {run.data.tags["mlflow.parentRunId"] for run in children} == {parent.info.run_id}
    assert {run.data.params["model"]: run.data.metrics["macro_f1"] for run in children} == {
        name: model["macro_f1"] for name, model in metrics["models"].items()
    }
    assert parent.data.params["denoise.csi.low_pass.cutoff_hz"] == "150"
    assert {"version.data", "version.code"} < set(parent.data.tags)
    assert all(run.info.run_name.startswith("SIMULATED") for run in [parent, *children])

    model = mlflow.pyfunc.load_model(f"runs:/{parent.info.run_id}/model")
    table = pd.read_parquet(folder / FUSED)
    features = table[model.metadata.signature.inputs.input_names()]
    assert model.predict(features).tolist() == table["label"].tolist()


def test_a_second_run_is_eight_cached_prefect_tasks_and_no_new_mlflow_run(first_run, prefect_api):
    folder, first = first_run
    second = shell("harflow", "run", cwd=folder, PREFECT_API_URL=prefect_api)
    assert computed(second.stderr) == dict.fromkeys(STAGES, 0)
    assert second.stdout.split("Report")[0] == first.stdout.split("Report")[0]
    assert re.findall("warning.*", second.stderr) == re.findall("warning.*", first.stderr)
    assert len(all_runs(folder)) == 16
    with SyncPrefectClient(prefect_api) as client:
        latest = max(client.read_flow_runs(), key=lambda run: run.start_time)
        tasks = [task for task in client.read_task_runs() if task.flow_run_id == latest.id]
    assert {task.name: task.state_name for task in tasks} == dict.fromkeys(STAGES, "Cached")


def test_the_ui_serves_the_runs_on_loopback(first_run):
    folder, done = first_run
    port = free_port()
    run = re.search(r"run ([0-9a-f]{32})", done.stdout)[1]
    address = f"http://127.0.0.1:{port}"
    with serving("harflow", "ui", "--workspace", folder, "--port", port, ready_url=address):
        report = fetch(f"{address}/get-artifact?path=index.html&run_uuid={run}")
    assert report == (folder / "reports/index.html").read_bytes()


def test_dvc_repro_from_nothing_writes_the_same_bytes(workspace, versioned):
    assert dvc_json("status", cwd=workspace) == {}
    for made in (".harflow", ".dvc/cache", "reports", *(f"data/{name}" for name in STAGES)):
        shutil.rmtree(workspace / made, ignore_errors=True)
    (workspace / "dvc.lock").unlink()
    counts = computed(shell("dvc", "repro", cwd=workspace).stderr)
    assert list(counts) == list(STAGES)
    assert all(counts.values())
    assert outputs(workspace) == outputs(versioned)
    assert shell("git", "status", "--porcelain", cwd=workspace).stdout == ""


def test_an_experiment_shows_in_metrics_diff_plots_and_mlflow(workspace):
    done = shell("dvc", "exp", "run", "-S", "evaluate.protocol=kfold", cwd=workspace)
    assert list(computed(done.stderr)) == ["evaluate", "publish"]
    changes = dvc_json("metrics", "diff", cwd=workspace)["reports/metrics.json"]
    assert changes["n_folds"] == {"old": 3, "new": 10, "diff": 7}
    assert changes["optimistic"]["new"] is True
    assert {run.data.tags["protocol"] for run in all_runs(workspace)} == {"loso", "kfold"}
    shell("dvc", "plots", "show", cwd=workspace)
    page = (workspace / "dvc_plots/index.html").read_text()
    for text in ("Accuracy by model", "F1 by class", "SIMULATED pick_up", "SIMULATED s03"):
        assert text in page


def test_a_clone_pulls_what_was_pushed(workspace, tmp_path):
    shell("dvc", "remote", "add", "--default", "shelf", tmp_path / "remote", cwd=workspace)
    commit_all(workspace)
    shell("dvc", "push", cwd=workspace)
    assert not re.search(r"\.(dat|parquet|db)\n", shell("git", "ls-files", cwd=workspace).stdout)

    shell("git", "clone", workspace, clone := tmp_path / "clone", cwd=tmp_path)
    assert "dvc pull" in shell("harflow", "run", cwd=clone, status=2).stderr
    shell("dvc", "pull", cwd=clone)
    assert list(computed(shell("dvc", "repro", cwd=clone).stderr)) == ["publish"]
    assert outputs(clone) == outputs(workspace)


def test_an_edited_helper_reruns_what_depends_on_it_even_in_a_temporary_copy(tmp_path, simulated):
    checkout = copy_checkout(tmp_path / "checkout")
    shell("harflow", "init", ".", cwd=checkout)
    params = checkout / "params.yaml"
    params.write_text(params.read_text().replace("data: data/raw", f"data: {simulated}"))
    shell("dvc", "repro", "fuse", cwd=checkout)
    commit_all(checkout)

    helper = checkout / "harflow/features/totals.py"
    helper.write_text(helper.read_text().replace("REFERENCE_S = 3.0", "REFERENCE_S = 6.0"))
    done = shell("dvc", "exp", "run", "--temp", "fuse", cwd=checkout)
    assert computed(done.stderr) == {"extract": 12, "fuse": 1}

    # The copy's results went to the checkout's cache.
    again = shell("dvc", "repro", "--force", "--single-item", "extract", cwd=checkout)
    assert computed(again.stderr) == {"extract": 0}
