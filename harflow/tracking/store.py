"""MLflow's store: a SQLite file with a folder of artifacts in the workspace, or else a server."""

import logging
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn
from urllib.parse import quote

import mlflow
from mlflow.exceptions import MlflowException
from scmrepo.exceptions import SCMError
from scmrepo.git import Git

from harflow.core.errors import InputError, TransientError
from harflow.workspace.folder import Workspace

Client = mlflow.MlflowClient

# The folder of a run's artifacts that holds what it was made from.
RECORDS = "records"
# The logged model that takes raw captures.
PREDICTOR = "predictor"
_EXPERIMENT = "harflow"
_PATHS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "storage_location"),
)


def _database(workspace: Workspace) -> Path:
    return workspace.home / "mlflow.db"


def _sqlite(file: Path) -> str:
    return f"sqlite:///{quote(file.as_posix(), safe='/:')}"


def exists(workspace: Workspace) -> bool:
    return bool(workspace.operation().runtime.mlflow_uri) or _database(workspace).is_file()


def connect(workspace: Workspace) -> tuple[Client, str]:
    """A client and the id of harflow's experiment, both made if need be."""
    logging.getLogger("mlflow").setLevel(logging.ERROR)
    server = workspace.operation().runtime.mlflow_uri
    if not exists(workspace):
        _create(workspace)
    mlflow.set_tracking_uri(server or _sqlite(_database(workspace)))
    mlflow.set_registry_uri(mlflow.get_tracking_uri())
    client, artifacts = Client(), None if server else (workspace.home / "mlartifacts").as_uri()
    try:
        experiment = client.get_experiment_by_name(_EXPERIMENT)
    except MlflowException as error:
        raise TransientError(
            f"MLflow at {mlflow.get_tracking_uri()} does not answer: {error.message[:200]}. "
            "Start it, or change runtime.mlflow_uri."
        ) from error
    if experiment is None:
        return client, client.create_experiment(_EXPERIMENT, artifacts)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    if artifacts and experiment.artifact_location != artifacts:
        _follow_move(_database(workspace), experiment.artifact_location, artifacts)
    return client, experiment.experiment_id


def _create(workspace: Workspace) -> None:
    """Apart, and then moved into place: MLflow cannot open tables that a crash left half made."""
    workspace.scratch.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=workspace.scratch) as folder:
        draft = Path(folder, "mlflow.db")
        Client(_sqlite(draft), _sqlite(draft)).search_experiments()
        copy = Path(folder, "copy.db")
        with closing(sqlite3.connect(draft)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
        copy.replace(_database(workspace))


def _follow_move(database: Path, old: str, new: str) -> None:
    """MLflow keeps absolute paths, and has no call to change them when a workspace moves."""
    with closing(sqlite3.connect(database)) as connection, connection:
        for table, column in _PATHS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old, "new": new},
            )


@contextmanager
def downloaded(uri: str) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        try:
            found = mlflow.artifacts.download_artifacts(uri, dst_path=folder)
        except (MlflowException, OSError) as error:
            raise InputError(
                f"{uri} cannot be fetched from MLflow at {mlflow.get_tracking_uri()}: {error} "
                "Check the URI and the store."
            ) from error
        yield Path(found)


def git_tags(workspace: Workspace) -> dict[str, str]:
    """The commit that the workspace stands on, if it has one yet."""
    with suppress(SCMError), closing(Git(workspace.home)) as git:
        return {"mlflow.source.git.commit": git.get_rev()}
    return {}


def serve_ui(workspace: Workspace, port: int) -> NoReturn:
    """Become MLflow's server, on loopback only."""
    if not exists(workspace):
        raise InputError(
            f"{workspace.root} has no runs to show. Start one with `harflow run`, or name another "
            "--workspace."
        )
    _, experiment = connect(workspace)
    server = workspace.operation().runtime.mlflow_uri or ""
    page = f"#/experiments/{experiment}/runs?workflowType=machine_learning"
    if server.startswith("http"):
        print(f"MLflow: {server.rstrip('/')}/{page}")
        sys.exit(0)
    print(f"MLflow: http://127.0.0.1:{port}/{page}", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.chdir(workspace.home)
    address = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command = ["mlflow", "server", "--backend-store-uri", mlflow.get_tracking_uri(), *address]
    os.execv(sys.executable, [sys.executable, "-P", "-m", *command])
