"""The workspace's MLflow store: a SQLite file, and a folder of artifacts beside it."""

import logging
import os
import sqlite3
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import NoReturn
from urllib.parse import quote

import mlflow
from scmrepo.exceptions import SCMError
from scmrepo.git import Git

from harflow.core.errors import InputError
from harflow.tasks.runtime.workspace import Workspace

_EXPERIMENT = "harflow"
_ARTIFACT_COLUMNS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}


def _database(workspace: Workspace) -> Path:
    return workspace.home / "mlflow.db"


def tracking_uri(workspace: Workspace) -> str:
    return f"sqlite:///{quote(_database(workspace).as_posix(), safe='/:')}"


def connect(workspace: Workspace) -> tuple[mlflow.MlflowClient, str]:
    """A client and the id of harflow's experiment, both made if need be."""
    logging.getLogger("mlflow").setLevel(logging.ERROR)
    mlflow.set_tracking_uri(tracking_uri(workspace))
    client = mlflow.MlflowClient()
    artifacts = (workspace.home / "mlartifacts").as_uri()
    experiment = client.get_experiment_by_name(_EXPERIMENT)
    if experiment is None:
        return client, client.create_experiment(_EXPERIMENT, artifacts)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    if experiment.artifact_location != artifacts:
        _follow_move(_database(workspace), experiment.artifact_location, artifacts)
    return client, experiment.experiment_id


def _follow_move(database: Path, old: str, new: str) -> None:
    """MLflow keeps absolute paths, and has no call to change them when a workspace moves."""
    with closing(sqlite3.connect(database)) as connection, connection:
        for table, column in _ARTIFACT_COLUMNS.items():
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old, "new": new},
            )


def git_tags(workspace: Workspace) -> dict[str, str]:
    """The commit that the workspace stands on, if it has one yet."""
    with suppress(SCMError), closing(Git(workspace.home)) as git:
        return {"mlflow.source.git.commit": git.get_rev()}
    return {}


def serve_ui(workspace: Workspace, port: int) -> NoReturn:
    """Become MLflow's server, on loopback only."""
    if not _database(workspace).is_file():
        raise InputError(
            f"{workspace.root} has no runs to show. Start one with `harflow run`, or name another "
            "--workspace."
        )
    _, experiment = connect(workspace)
    page = f"experiments/{experiment}/runs?workflowType=machine_learning"
    print(f"MLflow: http://127.0.0.1:{port}/#/{page}", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.chdir(workspace.home)
    address = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command = ["mlflow", "server", "--backend-store-uri", tracking_uri(workspace), *address]
    os.execv(sys.executable, [sys.executable, "-P", "-m", *command])
