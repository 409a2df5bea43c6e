"""Unattended use, against real Prefect, DVC, MLflow and Dask on loopback."""

import json
import os
import resource
import shutil
import signal
import sys
import time
from base64 import b64encode
from contextlib import ExitStack, suppress
from urllib.request import Request

import pytest
from distributed import LocalCluster
from prefect.client.orchestration import SyncPrefectClient
from support import (
    ONE_MODEL,
    dvc_json,
    editing,
    fetch,
    free_port,
    outputs,
    run_stages,
    serving,
    shell,
    started,
    task_runs,
    wait_for,
)

from harflow.simulate.dataset import write_dataset


@pytest.fixture
def workspace(tmp_path):
    folder = tmp_path / "nächtlich läuft"
    write_dataset(folder / "data/raw", ["acc"], subjects=3, rooms=1)
    (folder / "params.yaml").write_text(
        "recipe: wiwehar\ntrain: {models: {svm: {compare_streams: false}}}\n"
    )
    return folder


@pytest.mark.slow
def test_a_schedule_promotes_and_pushes_by_itself_and_refuses_spoiled_labels(workspace, tmp_path):
    shell("harflow", "init", ".", cwd=workspace)
    shell("dvc", "remote", "add", "--default", "shelf", tmp_path / "remote", cwd=workspace)
    port = free_port()
    options = "--cron", "* * * * *", "--timezone", "Asia/Kathmandu", "--port", port
    service = started("schedule", *options, cwd=workspace, PREFECT_HOME=str(tmp_path / "prefect"))
    client = SyncPrefectClient(f"http://127.0.0.1:{port}/api")

    def summaries(text):
        assert service.poll() is None, service.stdout.read()
        with suppress(Exception):
            return [artifact.data for artifact in client.read_artifacts() if text in artifact.data]

    try:
        wait_for(lambda: summaries("version 1 is the champion"))
        with editing(workspace / "data/raw/manifest.csv") as manifest:
            manifest["label"] = manifest["label"].sample(frac=1, random_state=0).to_numpy()
        assert "beyond the margin" in wait_for(lambda: summaries("version 2 was not promoted"))[0]
        (deployment,) = client.read_deployments()
        assert deployment.schedules[0].schedule.timezone == "Asia/Kathmandu"
    finally:
        service.terminate()
        service.communicate(timeout=120)
    assert list((tmp_path / "remote").rglob("*.dir"))
    assert "   1  champion" in shell("harflow", "champion", cwd=workspace).stdout


@pytest.mark.slow
def test_kills_and_a_full_disk_cost_neither_the_result_nor_the_champion(workspace, prefect_api):
    def run(*options):
        return shell("harflow", "run", *options, cwd=workspace, PREFECT_API_URL=prefect_api)

    run()
    write_dataset(workspace / "data/raw", ["acc"], subjects=5, rooms=1)
    for stage in ("ingest", "study", "publish"):
        running = started("run", cwd=workspace, PREFECT_API_URL=prefect_api)
        next(line for line in running.stdout if line.startswith(stage))
        time.sleep(1.5 if stage == "study" else 0.1)
        os.killpg(running.pid, signal.SIGKILL)
        running.communicate()

    # No file may grow past 20 kB, which stands in for a disk with that much room.
    limited = f"import os, resource as r; r.setrlimit({resource.RLIMIT_FSIZE}, (20_000,) * 2); "
    command = limited + "os.execvp('harflow', ['harflow', 'run', '--set', 'seed=0'])"
    shutil.rmtree(workspace / "data/fuse")
    refused = shell(
        sys.executable, "-c", command, cwd=workspace, status=2, PREFECT_API_URL=prefect_api
    )
    assert "Traceback" not in refused.stderr

    fall = next(workspace.glob("data/raw/s05/*fall.csv"))
    answer = shell("harflow", "predict", fall, "--json", cwd=workspace)
    assert (json.loads(answer.stdout)["label"], "champion" in answer.stderr) == ("fall", True)
    assert "version 2" in run().stdout
    assert dvc_json("status", cwd=workspace) == {}
    run_stages(
        fresh := workspace.parent / "fresh", workspace / "data/raw", "recipe=wiwehar", ONE_MODEL
    )
    assert outputs(fresh).items() <= outputs(workspace).items()


@pytest.mark.slow
def test_dask_with_a_lost_worker_and_a_remote_mlflow_that_serves_the_model(workspace, prefect_api):
    port, served, home = free_port(), free_port(), workspace.parent
    uri, address = f"http://127.0.0.1:{port}", ["--host", "127.0.0.1", "--workers", 1, "--port"]
    store = (
        "--backend-store-uri",
        f"sqlite:///{home}/far.db",
        "--artifacts-destination",
        home / "far",
    )
    quiet = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_TRACKING_URI": uri}
    with ExitStack() as stack:
        stack.enter_context(
            serving("mlflow", "server", *store, *address, port, ready_url=uri, **quiet)
        )
        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )
        stack.enter_context(cluster)
        options = f"runtime={{workers: '{cluster.scheduler_address}', mlflow_uri: '{uri}'}}"
        running = started("run", "--set", options, cwd=workspace, PREFECT_API_URL=prefect_api)
        wait_for(lambda: list(workspace.glob(".harflow/cache/denoise/*.zip")) or running.poll())
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        log = running.communicate(timeout=300)[0]
        assert "version 1 is the champion" in log
        assert any(task.name.startswith("jobs") for task in task_runs(prefect_api, workspace))
        assert not (workspace / "mlflow.db").exists()
        run_stages(home / "local", workspace / "data/raw", "recipe=wiwehar", ONE_MODEL)
        assert outputs(home / "local").items() <= outputs(workspace).items()

        model = "--model-uri", "models:/harflow@champion", "--env-manager", "local"
        url = f"http://127.0.0.1:{served}"
        command = "mlflow", "models", "serve", *model, *address, served
        stack.enter_context(serving(*command, ready_url=f"{url}/ping", **quiet))
        fall = next(workspace.glob("data/raw/s01/*fall.csv"))
        row = {"name": fall.name, "content": b64encode(fall.read_bytes()).decode()}
        body = json.dumps({"dataframe_records": [row]}).encode()
        answer = fetch(Request(f"{url}/invocations", body, {"Content-Type": "application/json"}))
        assert json.loads(answer)["predictions"][0]["label"] == "fall"
