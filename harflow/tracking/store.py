"""MLflow's store: a SQLite file with a folder of artifacts in the workspace, or else a server.

Everything goes through a client of its own, so MLflow's global tracking URI and active run stay as
the calling program set them.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import mlflow
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from harflow.core.errors import InputError, TransientError
from harflow.tracking import database
from harflow.workspace.folder import Workspace

# The folder of a run's artifacts that holds what it was made from.
RECORDS = "records"
# The logged model that takes raw captures.
PREDICTOR = "predictor"

_EXPERIMENT = "harflow"
_PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "storage_location"),
)


@dataclass(frozen=True)
class Store:
    uri: str
    client: MlflowClient
    experiment_id: str


def connect(workspace: Workspace) -> Store:
    """Open the workspace's store and harflow's experiment, and make them if need be."""
    server = workspace.operational_settings().runtime.mlflow_uri
    database.ensure_exists(workspace)
    uri = server or database.sqlite_uri(database.path(workspace))
    client = MlflowClient(uri, uri)
    artifacts = None if server else (workspace.home / "mlartifacts").as_uri()
    try:
        experiment = client.get_experiment_by_name(_EXPERIMENT)
    except MlflowException as error:
        raise TransientError(
            f"MLflow at {uri} does not answer: {error.message[:200]}. "
            "Start it, or change runtime.mlflow_uri."
        ) from error
    if experiment is None:
        return Store(uri, client, client.create_experiment(_EXPERIMENT, artifacts))
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    if artifacts and experiment.artifact_location != artifacts:
        _rewrite_paths(database.path(workspace), experiment.artifact_location, artifacts)
    return Store(uri, client, experiment.experiment_id)


@contextmanager
def downloaded(uri: str, store: Store | None = None) -> Iterator[Path]:
    """Fetch an artifact into a temporary folder: from this store, or else MLflow's current one."""
    store_uri = store.uri if store else None
    with TemporaryDirectory() as folder:
        try:
            path = mlflow.artifacts.download_artifacts(
                uri, dst_path=folder, tracking_uri=store_uri, registry_uri=store_uri
            )
        except (MlflowException, OSError) as error:
            raise InputError(
                f"{uri} cannot be fetched from MLflow at {store_uri or mlflow.get_tracking_uri()}: "
                f"{error} Check the URI and the store."
            ) from error
        yield Path(path)


def _rewrite_paths(database_file: Path, old: str, new: str) -> None:
    """MLflow keeps absolute paths, and has no call to change them when a workspace moves."""
    with closing(sqlite3.connect(database_file)) as connection, connection:
        for table, column in _PATH_COLUMNS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old, "new": new},
            )
