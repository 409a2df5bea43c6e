"""The SQLite file of a workspace's MLflow store."""

import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import ViewType
from mlflow.exceptions import MlflowException
from sqlalchemy import make_url

from harflow.core.errors import InputError
from harflow.tracking.errors import OLD_SCHEMA
from harflow.workspace.folder import Workspace
from harflow.workspace.progress import console

_ARTIFACTS = "mlartifacts"
# Where MLflow keeps absolute paths. A test holds this list to the installed version.
_PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "storage_location"),
)


def path(workspace: Workspace) -> Path:
    return workspace.home / "mlflow.db"


def artifacts_uri(workspace: Workspace) -> str:
    return (workspace.home / _ARTIFACTS).as_uri()


def backups(workspace: Workspace) -> list[Path]:
    return sorted(workspace.home.glob("mlflow.db.*.backup"))


def sqlite_uri(file: Path) -> str:
    """SQLAlchemy 2.1 decodes a path, and 2.0 takes it as it stands, up to a question mark."""
    name = file.as_posix()
    quoted = quote(name, safe="/:")
    if make_url(f"sqlite:///{quoted}").database == name:
        return f"sqlite:///{quoted}"
    if "?" not in name:
        return f"sqlite:///{name}"
    # SQLite decodes this form itself. It has no slash, or MLflow would make folders for it.
    return f"sqlite:///file:{quote(name, safe='')}?uri=true"


def open_client(workspace: Workspace) -> MlflowClient:
    """Open the workspace's database, once it is made, or upgraded to this MLflow's schema."""
    file = path(workspace)
    if not file.is_file():
        _create(workspace)
    try:
        return _client(file)
    except MlflowException as error:
        if OLD_SCHEMA not in str(error):
            raise
    _upgrade(workspace)
    return _client(file)


def follow_move(workspace: Workspace, client: MlflowClient) -> None:
    """MLflow keeps absolute paths, and has no call to change them when a workspace moves."""
    locations = {entry.artifact_location for entry in client.search_experiments(ViewType.ALL)}
    for location in locations - {artifacts_uri(workspace)}:
        if location.startswith("file:") and location.endswith(f"/{_ARTIFACTS}"):
            _rewrite_paths(workspace, location, artifacts_uri(workspace))


def _rewrite_paths(workspace: Workspace, old: str, new: str) -> None:
    with closing(sqlite3.connect(path(workspace))) as connection, connection:
        for table, column in _PATH_COLUMNS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old, "new": new},
            )


def _client(file: Path) -> MlflowClient:
    return MlflowClient(sqlite_uri(file), sqlite_uri(file))


def _create(workspace: Workspace) -> None:
    """Make the file apart and move it into place: MLflow cannot open one that is half made."""
    with _drafts(workspace) as folder:
        if not path(workspace).is_file():
            _client(folder / "draft.db").search_experiments()
            _copy(folder / "draft.db", folder / "copy.db")
            (folder / "copy.db").replace(path(workspace))


def _upgrade(workspace: Workspace) -> None:
    """Upgrade a copy, since a migration that fails is not undone, and keep the old one."""
    file = path(workspace)
    with _drafts(workspace) as folder:
        draft = folder / "draft.db"
        _copy(file, draft)
        command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", "sqlite:///draft.db"]
        upgrade = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
        if upgrade.returncode:
            cause = upgrade.stderr.strip().rpartition("\n")[2]
            raise InputError(
                f"{file} has a schema that this MLflow cannot upgrade: {cause}. If a newer MLflow "
                "has opened it, install that one with `pip install --upgrade mlflow`."
            )
        backup = file.with_name(f"{file.name}.{datetime.now(UTC):%Y%m%dT%H%M%S}.backup")
        _copy(file, backup)
        _copy(draft, file)
    console.print(
        f"{file} was upgraded for this version of MLflow. {backup.name} is a backup of the old "
        "database."
    )


@contextmanager
def _drafts(workspace: Workspace) -> Iterator[Path]:
    """Give a folder beside the database, to one process at a time."""
    with (
        FileLock(workspace.scratch / "mlflow.lock"),
        TemporaryDirectory(dir=workspace.scratch, ignore_cleanup_errors=True) as folder,
    ):
        yield Path(folder)


def _copy(source: Path, target: Path) -> None:
    """SQLite does this in one transaction, which other connections to either file may outlast."""
    with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)
