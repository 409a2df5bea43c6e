"""The SQLite file of a workspace's MLflow store."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from harflow.workspace.folder import Workspace


def path(workspace: Workspace) -> Path:
    return workspace.home / "mlflow.db"


def sqlite_uri(file: Path) -> str:
    return f"sqlite:///{quote(file.as_posix(), safe='/:')}"


def has_store(workspace: Workspace) -> bool:
    """Whether the workspace has its database, or names a server instead."""
    return bool(workspace.operational_settings().runtime.mlflow_uri) or path(workspace).is_file()


def ensure_exists(workspace: Workspace) -> None:
    """Make the file apart and move it into place: MLflow cannot open one that is half made."""
    if has_store(workspace):
        return
    from mlflow import MlflowClient

    workspace.scratch.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=workspace.scratch) as folder:
        draft, copy = Path(folder, "draft.db"), Path(folder, "copy.db")
        MlflowClient(sqlite_uri(draft), sqlite_uri(draft)).search_experiments()
        with closing(sqlite3.connect(draft)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
        copy.replace(path(workspace))
