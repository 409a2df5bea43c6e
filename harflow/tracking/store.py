"""MLflow's store: a SQLite file with a folder of artifacts in the workspace, or else a server.

Everything goes through a client of its own, so MLflow's global tracking URI and active run stay as
the calling program set them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import mlflow
from mlflow import MlflowClient
from mlflow.entities import Experiment, LoggedModel
from sqlalchemy import URL, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from harflow.core.errors import InputError, TransientError
from harflow.core.runtime_settings import MLFLOW_URI_VARIABLE, OperationalSettings, RuntimeSettings
from harflow.core.secrets import mask_address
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
    """A workspace's own store is all one study's. On a server, `study_id` tells what is its."""

    uri: str = field(repr=False)
    client: MlflowClient
    experiment: Experiment
    model_name: str
    is_own: bool
    study_id: str | None = None

    @property
    def experiment_id(self) -> str:
        return str(self.experiment.experiment_id)

    @property
    def study_tags(self) -> dict[str, str]:
        return {STUDY_TAG: self.study_id} if self.study_id else {}

    def predictors(self, run_id: str) -> list[LoggedModel]:
        """A run has one, unless that has been deleted."""
        query = f"source_run_id = '{run_id}' AND name = '{PREDICTOR}'"
        return list(self.client.search_logged_models([self.experiment_id], query))

    def check_artifacts(self, wanted: str | None) -> None:
        """Refuse to write a run's files elsewhere than `runtime.mlflow_artifacts` says."""
        location = self.experiment.artifact_location
        if wanted and wanted.rstrip("/") != location.rstrip("/"):
            advice = (
                f"Name a server in {MLFLOW_URI_VARIABLE}"
                if self.is_own
                else "Rename that experiment in MLflow, so that the next run makes a new one"
            )
            raise InputError(
                f"runtime.mlflow_artifacts is {mask_address(wanted)}, but the experiment "
                f"'{self.experiment.name}' keeps its files in {mask_address(location)}. {advice}, "
                "or remove the setting."
            )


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
    return _open_store(workspace, settings, _server_uri(workspace, settings.runtime))


def connect_all(workspace: Workspace, settings: OperationalSettings) -> list[Store]:
    """Open the study's server, and the workspace's own store, which may have earlier runs."""
    server = _server_uri(workspace, settings.runtime)
    stores = [_open_store(workspace, settings, server)] if server else []
    if database.path(workspace).is_file():
        stores.append(_open_store(workspace, settings, server=None))
    return stores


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
            raise kind(f"{mask_address(uri)} cannot be fetched. {error}") from error
        yield Path(path)


def _open_store(workspace: Workspace, settings: OperationalSettings, server: str | None) -> Store:
    uri = server or database.sqlite_uri(database.path(workspace))
    with store_errors(uri):
        unguarded = _open_server(server) if server else database.open_client(workspace)
    client = cast(MlflowClient, _GuardedClient(unguarded, uri))
    artifacts: str | None = database.artifacts_uri(workspace)
    study_id = None
    if server:
        study_id = _check_owner(client, workspace, settings, uri)
        # Only MLflow's own server has a place for artifacts. MLflow would take the current folder.
        default = artifacts if uri.startswith(_DATABASES) else None
        artifacts = settings.runtime.mlflow_artifacts or default
    else:
        database.follow_move(workspace, client)
    experiment = _open_experiment(client, settings.runtime.name, artifacts)
    return Store(uri, client, experiment, settings.registered_name, not server, study_id)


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
        create_engine(_parse_database_uri(uri), poolclass=NullPool).connect().close()
    return MlflowClient(uri, uri)


def _parse_database_uri(uri: str) -> URL:
    """What follows an @ in a password would be taken for the host, and sent to a name server."""
    with suppress(ArgumentError, ValueError):
        url = make_url(uri)
        if "@" not in (url.host or ""):
            return url
    raise InputError(
        f"MLflow's address {mask_address(uri)} cannot be read. Write it as "
        "postgresql://USER:PASSWORD@HOST:PORT/DATABASE, and percent-encode special characters in "
        "the password, such as %40 for @."
    )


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
                f"The name '{name}' belongs to another study in MLflow at {mask_address(uri)}. "
                f"Give this study another name in {key}. If the two are the same study, pull its "
                f"dvc.yaml, or add `meta: {{study: {owner}}}` to the publish stage in dvc.yaml."
            )
    return study_id


def _open_experiment(client: MlflowClient, name: str, artifacts: str | None) -> Experiment:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        return client.get_experiment(client.create_experiment(name, artifacts))
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return experiment
