"""A team's own servers: MLflow on PostgreSQL, with its artifacts and DVC's remote in S3."""

import json
import os
from base64 import b64encode
from pathlib import Path
from urllib.request import Request

import mlflow
import pytest
import servers
from support import (
    as_checkout,
    commit_all,
    dvc_json,
    fetch,
    files_that_hold,
    free_port,
    keep_rows,
    run_flow,
    serving,
    shell,
    small_study,
)

import harflow
from harflow.simulate.dataset import write_dataset
from harflow.tracking.registry import Registry
from harflow.withdrawal.plan import make_plan
from harflow.workspace import dvc_repo
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace

pytestmark = [pytest.mark.slow, servers.needs_servers]

ON_LOOPBACK = "--host", "127.0.0.1", "--workers", 1, "--port"


@pytest.fixture
def database(tmp_path, monkeypatch):
    with servers.postgresql() as address, servers.s3(tmp_path / "s3", "team") as variables:
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        yield address


def test_a_clone_pulls_and_predicts_and_another_study_keeps_apart(
    database, tmp_path, prefect_api, monkeypatch, capsys
):
    study = small_study(tmp_path / "study")
    settings = (
        f"runtime={{name: gait, mlflow_uri: '{database}', mlflow_artifacts: 's3://team/mlflow'}}"
    )
    assert run_flow(study, prefect_api, settings).startswith("version 1 is the champion")
    printed = capsys.readouterr().err
    assert ("runtime.mlflow_uri holds a secret" in printed, servers.PASSWORD in printed) == (
        True,
        False,
    )
    assert not (study / "mlflow.db").exists()

    # The address moves to the environment, and goes through MLflow's own server.
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    quiet = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_TRACKING_URI": uri}
    store = "--backend-store-uri", database, "--artifacts-destination", "s3://team/served"
    with serving("mlflow", "server", *store, *ON_LOOPBACK, port, ready_url=uri, **quiet):
        monkeypatch.setenv("HARFLOW_MLFLOW_URI", uri)
        write_dataset(study / "data/raw", ["acc"], subjects=4, rooms=1)
        message = run_flow(study, prefect_api, "runtime.mlflow_uri=null")
        assert message.startswith("version 2 is the champion: on 12 shared recordings and 1 new")
        shell("dvc", "remote", "add", "--default", "shelf", "s3://team/dvc", cwd=study)
        assert "files were pushed to shelf" in dvc_repo.push(Workspace.at(study))
        commit_all(study)

        shell("git", "clone", study, clone := tmp_path / "clone", cwd=tmp_path)
        shell("dvc", "pull", cwd=clone)
        assert dvc_json("status", cwd=clone) == {}
        fall = next(clone.glob("data/raw/s01/*fall.csv"))
        answer = shell("harflow", "predict", fall, "--json", cwd=clone)
        assert (json.loads(answer.stdout)["label"], "version 2" in answer.stderr) == ("fall", True)

        other = as_checkout(small_study(tmp_path / "other"))
        with pytest.raises(harflow.InputError, match="'gait' belongs to another study"):
            run_flow(other, prefect_api, "runtime.name=gait")
        assert run_flow(other, prefect_api, "runtime.name=falls").endswith("there was no champion")
        assert harflow.load_model(other).origin == "the champion, version 1"
        assert served_label("models:/falls@champion", fall, quiet) == "fall"

        for folder, subject in (clone, "s04"), (other, "s03"):
            keep_rows(folder / "data/raw/manifest.csv", f"subject != '{subject}'")
            make_plan(Config.read(Workspace.at(folder)), subject).carry_out()
            stored = download_all(folder, tmp_path / f"without {subject}")
            assert files_that_hold("s02", stored)
            assert not files_that_hold(subject, stored) | files_that_hold(servers.PASSWORD, stored)
    for folder in study, Path(os.environ["PREFECT_HOME"]):
        assert not files_that_hold(servers.PASSWORD, folder)


def served_label(model, capture, variables):
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = "mlflow", "models", "serve", "--model-uri", model, "--env-manager", "local"
    with serving(*command, *ON_LOOPBACK, port, ready_url=f"{url}/ping", **variables):
        row = {"name": capture.name, "content": b64encode(capture.read_bytes()).decode()}
        body = json.dumps({"dataframe_records": [row]}).encode()
        answer = fetch(Request(f"{url}/invocations", body, {"Content-Type": "application/json"}))
    return json.loads(answer)["predictions"][0]["label"]


def download_all(workspace, folder):
    registry = Registry.open(Workspace.at(workspace))
    for version in registry.versions():
        run = registry.store.client.get_run(version.run_id)
        mlflow.artifacts.download_artifacts(
            run.info.artifact_uri,
            dst_path=str(folder / run.info.run_id),
            tracking_uri=registry.store.uri,
        )
    return folder
