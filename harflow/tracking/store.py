"""MLflow's store: a SQLite file with a folder of artifacts in the workspace, or else a server.

Everything goes through a client of its own, so MLflow's global tracking URI and active run stay as
the calling program set them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import mlflow
from mlflow import MlflowClient
from mlflow.entities import Experiment
from sqlalchemy import NullPool, create_engine

from harflow.core.errors import InputError, TransientError
from harflow.core.runtime_settings import OperationalSettings, RuntimeSettings
from harflow.core.secrets import mask_secrets
from harflow.tracking import database
from harflow.tracking.errors import store_errors
from harflow.workspace.folder import Workspace

# The folder of a run's artifacts that holds what it was made from.
RECORDS = "records"
# The logged model that takes raw captures.
PREDICTOR = "predictor"
# The tag that tells which study a registered model or a run on a server belongs to.
STUDY_TAG = "study"

_DATABASES = ("postgresql", "mysql", "mssql", "sqlite")


@dataclass(frozen=True)
class Store:
    """On a server, `study_id` is the workspace's. Its own store is all one study's."""

    uri: str = field(repr=False)
    client: MlflowClient
    experiment_id: str
    model_name: str
    study_id: str | None = None

    @property
    def study_tags(self) -> dict[str, str]:
        return {STUDY_TAG: self.study_id} if self.study_id else {}


class _GuardedClient:
    """An `MlflowClient` whose calls all raise the errors of `store_errors`."""

    def __init__(self, client: MlflowClient, uri: str) -> None:
        self._client = client
        self._uri = uri

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method: Callable[..., Any] = getattr(self._client, name)
        return store_errors(self._uri)(method)


def has_store(workspace: Workspace, settings: OperationalSettings) -> bool:
    """Whether the workspace has its database, or names a server instead."""
    return bool(_server_uri(workspace, settings.runtime)) or database.path(workspace).is_file()


def connect(workspace: Workspace, settings: OperationalSettings | None = None) -> Store:
    """Open the store and the study's experiment, and make them if need be.

    A run gives the settings that it began with. Otherwise they are read now.
    """
    settings = settings or workspace.operational_settings()
    server = _server_uri(workspace, settings.runtime)
    uri = server or database.sqlite_uri(database.path(workspace))
    with store_errors(uri):
        unguarded = _open_server(server) if server else database.open_client(workspace)
    client = cast(MlflowClient, _GuardedClient(unguarded, uri))
    study_id = _check_owner(client, workspace, settings, uri) if server else None
    own_artifacts = (workspace.home / "mlartifacts").as_uri()
    # Only a server of MLflow's own has a place for artifacts. MLflow would take the current folder.
    default = own_artifacts if uri.startswith(_DATABASES) else None
    artifacts = (settings.runtime.mlflow_artifacts or default) if server else own_artifacts
    experiment = _open_experiment(client, settings.runtime.name, artifacts)
    if not server and experiment.artifact_location != own_artifacts:
        database.rewrite_paths(workspace, experiment.artifact_location, own_artifacts)
    return Store(uri, client, experiment.experiment_id, settings.registered_name, study_id)


@contextmanager
def downloaded(uri: str, store: Store | None = None) -> Iterator[Path]:
    """Fetch an artifact into a temporary folder: from this store, or else MLflow's current one."""
    store_uri = store.uri if store else None
    with TemporaryDirectory() as folder:
        try:
            with store_errors(store_uri or mlflow.get_tracking_uri()):
                path = mlflow.artifacts.download_artifacts(
                    uri, dst_path=folder, tracking_uri=store_uri, registry_uri=store_uri
                )
        except (InputError, FileNotFoundError) as error:
            kind = TransientError if isinstance(error, TransientError) else InputError
            raise kind(f"{mask_secrets(uri)} cannot be fetched. {error}") from error
        yield Path(path)


def _server_uri(workspace: Workspace, runtime: RuntimeSettings) -> str | None:
    """Outside a workspace there is no study, and so no place on a server."""
    uri = runtime.server_uri if workspace.params_file.is_file() else runtime.mlflow_uri
    name = (uri or "").removeprefix("sqlite:///")
    # Earlier releases took a relative path from the current folder, where the file may thus be.
    if uri and name != uri and not Path(name).is_absolute() and not Path(name).exists():
        return database.sqlite_uri(workspace.home / name)
    return uri


def _open_server(uri: str) -> MlflowClient:
    """Try a database first. MLflow would go on trying for two minutes, and log its password."""
    if uri.startswith(_DATABASES) and not uri.startswith("sqlite"):
        create_engine(uri, poolclass=NullPool).connect().close()
    return MlflowClient(uri, uri)


def _check_owner(
    client: MlflowClient, workspace: Workspace, settings: OperationalSettings, uri: str
) -> str | None:
    """Return this study's id, unless its model's name is another study's."""
    from harflow.workspace.dvc_yaml import read_study_id

    study_id, name = read_study_id(workspace), settings.registered_name
    for model in client.search_registered_models(f"name = '{name}'"):
        owner = model.tags.get(STUDY_TAG, study_id)
        if owner != study_id:
            key = "promote.model_name" if settings.promote.model_name else "runtime.name"
            raise InputError(
                f"The name '{name}' belongs to another study in MLflow at {mask_secrets(uri)}. "
                f"Give this one its own in {key}. If it is that study after all, pull its "
                f"dvc.yaml, or write `meta: {{study: {owner}}}` in the stage publish there."
            )
    return study_id


def _open_experiment(client: MlflowClient, name: str, artifacts: str | None) -> Experiment:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        return client.get_experiment(client.create_experiment(name, artifacts))
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return experiment
