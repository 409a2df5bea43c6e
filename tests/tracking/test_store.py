import shutil
import sqlite3
import sys
from contextlib import closing

import pytest
from alembic import command
from mlflow.store.db.utils import _get_alembic_config
from support import all_runs, configure, free_port, night, small_study

import harflow
from harflow.core.errors import InputError, TransientError
from harflow.flows.retries import is_transient
from harflow.tracking import database
from harflow.tracking.registry import Registry
from harflow.tracking.store import connect
from harflow.workspace import initialise
from harflow.workspace.folder import Workspace


@pytest.fixture
def workspace(two_versions, tmp_path):
    return shutil.copytree(two_versions, tmp_path / "workspace")


def dump(file):
    with closing(sqlite3.connect(file)) as connection:
        return "\n".join(connection.iterdump())


@pytest.mark.parametrize("name", ["a b", "100%25 #1", "why?", "試験 ü"])
def test_a_store_lies_in_its_workspace_whatever_that_is_called(
    two_versions, tmp_path, name, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(two_versions, tmp_path / name)
    assert harflow.load_model(folder).origin == "the champion, version 1"
    assert list(tmp_path.iterdir()) == [folder]


def test_a_move_leaves_the_old_path_nowhere_that_mlflow_looks(workspace, two_versions):
    """harflow edits MLflow's tables for this, and so rests on their layout."""
    assert two_versions.as_uri() in dump(workspace / "mlflow.db")
    connect(Workspace.at(workspace))
    assert two_versions.as_uri() not in dump(workspace / "mlflow.db")


def test_an_older_store_is_backed_up_and_upgraded(workspace, two_versions):
    file = workspace / "mlflow.db"
    command.downgrade(_get_alembic_config(database.sqlite_uri(file)), "-1")
    old = dump(file)
    assert harflow.load_model(workspace).origin == "the champion, version 1"
    assert len(all_runs(workspace)) == len(all_runs(two_versions))
    assert list(map(dump, workspace.glob("mlflow.db.*.backup"))) == [old]


def test_a_newer_store_is_left_as_it_is(workspace):
    with closing(sqlite3.connect(workspace / "mlflow.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'future'")
    before = dump(workspace / "mlflow.db")
    with pytest.raises(InputError, match="pip install --upgrade mlflow"):
        harflow.load_model(workspace)
    assert dump(workspace / "mlflow.db") == before


@pytest.mark.parametrize("scheme", ["http", "postgresql"])
def test_a_server_that_is_down_is_worth_a_retry_and_keeps_its_password(
    tmp_path, monkeypatch, scheme
):
    (tmp_path / "params.yaml").touch()
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("HARFLOW_MLFLOW_URI", f"{scheme}://ana:hunter2@127.0.0.1:{free_port()}/x")
    with pytest.raises(TransientError, match="does not answer") as caught:
        harflow.load_model(tmp_path)
    assert is_transient(caught.value)
    assert "hunter2" not in str(caught.getrepr(style="native", chain=True)).rpartition("Error")[2]


@pytest.mark.parametrize(
    ("address", "advice"),
    [
        ("postgresql://ana:my hunter2@127.0.0.1:{port}/x", "does not answer"),
        ("postgresql://ana:hunter2@127.0.0.1:port/x", "percent-encode"),
        ("postgresql://ana:x@hunter2@127.0.0.1:port/x", "percent-encode"),
        ("postgresql:/ana:hunter2@127.0.0.1:{port}/x", "percent-encode"),
        ("ana:hunter2@127.0.0.1/x", "Check the address"),
    ],
)
def test_a_mistyped_address_gets_a_message_without_its_password(
    tmp_path, monkeypatch, address, advice
):
    (tmp_path / "params.yaml").touch()
    monkeypatch.setenv("HARFLOW_MLFLOW_URI", address.format(port=free_port()))
    with pytest.raises(InputError, match=advice) as caught:
        harflow.load_model(tmp_path)
    assert "hunter2" not in str(caught.value)


def test_a_missing_driver_names_its_extra(tmp_path, monkeypatch):
    (tmp_path / "params.yaml").write_text(
        f"runtime: {{mlflow_uri: 'postgresql://127.0.0.1:{free_port()}'}}"
    )
    for driver in "psycopg", "psycopg2":
        monkeypatch.setitem(sys.modules, driver, None)
    with pytest.raises(InputError, match="--extra postgres"):
        harflow.load_model(tmp_path)


def test_studies_that_share_a_database_keep_their_names_and_their_files(
    workspace, tmp_path, monkeypatch
):
    """The address is a file, and so needs no server."""
    monkeypatch.setenv("HARFLOW_MLFLOW_URI", database.sqlite_uri(workspace / "mlflow.db"))
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(elsewhere)
    first, second = (small_study(tmp_path / name, data="set") for name in ("first", "second"))
    for folder in first, second:
        initialise.set_up(configure(folder, None, "runtime.name=gait"))
    assert night(first) == "version 1 is the champion: there was no champion"
    assert (list(elsewhere.iterdir()), (first / "mlartifacts").is_dir()) == ([], True)
    for use in night, harflow.load_model:
        with pytest.raises(InputError, match=r"'gait' belongs to another study.*runtime\.name"):
            use(second)

    (clone := tmp_path / "clone").mkdir()
    for name in "params.yaml", "dvc.yaml":
        shutil.copy(first / name, clone)
    initialise.set_up(configure(clone, None))
    assert harflow.load_model(clone).origin == "the champion, version 1"

    initialise.set_up(configure(second, None, "runtime.name=falls"))
    registry = Registry.open(Workspace.at(second))
    assert registry.store.client.get_experiment(registry.store.experiment_id).name == "falls"
    assert (registry.name, registry.champion()) == ("falls", None)
