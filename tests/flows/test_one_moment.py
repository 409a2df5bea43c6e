"""What happens to a workspace while a run is under way must not reach that run."""

import os
import shutil
from contextlib import chdir
from pathlib import Path
from threading import Timer

import dask
import pytest
from distributed import LocalCluster
from dvc.repo import Repo
from receiver import SECRET, receiver
from support import files_that_hold, outputs, run_flow, run_stages, shell

import harflow
from harflow.core.validation import read_yaml
from harflow.simulate.dataset import write_dataset
from harflow.workspace import dvc_lock, fingerprints
from harflow.workspace.folder import Workspace

pytestmark = pytest.mark.slow

PLUGIN = """
import os, shutil, harflow
from pathlib import Path

@harflow.register("denoise")
def meddle(stream):
    {}
    return stream
"""
WITH_PLUGIN = "plugins=meddler.py", "denoise.acc.meddle=true"


@pytest.fixture
def workspace(one_night, tmp_path):
    return shutil.copytree(one_night, tmp_path / "workspace", symlinks=True)


def status(folder):
    with chdir(folder), Repo() as repo:
        return repo.status()


def test_edits_during_a_run_reach_neither_its_model_nor_its_records(
    workspace, tmp_path, prefect_api, capsys
):
    write_dataset(tmp_path / "later/data/raw", ["acc"], subjects=4, rooms=1)
    (tmp_path / "later/params.yaml").write_text("{promote: {model_name: edited}, seed: 7}")
    edit = f"shutil.copytree({str(tmp_path / 'later')!r}, {str(workspace)!r}, dirs_exist_ok=True)"
    (workspace / "meddler.py").write_text(PLUGIN.format(edit))
    message = run_flow(workspace, prefect_api, *WITH_PLUGIN)
    assert message.startswith("version 2 is the champion: on 12 shared recordings:")
    assert "changed during the run" in capsys.readouterr().err

    lock = read_yaml(workspace / "dvc.lock")["stages"]
    assert lock["train"]["params"]["params.yaml"]["seed"] == 0
    (captures,) = (dep for dep in lock["ingest"]["deps"] if dep["path"] == "data/raw")
    assert captures["nfiles"] == 13
    assert captures["md5"] == read_yaml(workspace / "data/raw.dvc")["outs"][0]["md5"]
    assert not files_that_hold("edited", workspace / "mlartifacts")


@pytest.mark.parametrize("is_listed", [True, False])
def test_dvc_records_a_run_only_with_the_captures_that_it_read(
    workspace, prefect_api, monkeypatch, capsys, is_listed
):
    """The change comes after DVC has hashed the captures, and before `ingest` reads them."""

    def hash_and_change(config):
        lock = dvc_lock_of(config)
        if is_listed:
            write_dataset(workspace / "data/raw", ["acc"], subjects=4, rooms=1)
        (workspace / "data/raw/still uploading.csv").touch()
        return lock

    dvc_lock_of, before = dvc_lock.PendingLock, (workspace / "dvc.lock").read_text()
    monkeypatch.setattr(dvc_lock, "PendingLock", hash_and_change)
    assert run_flow(workspace, prefect_api, "seed=1").startswith("version 2 is the champion")
    assert ((workspace / "dvc.lock").read_text() == before) == is_listed
    assert ("DVC has not recorded this run" in capsys.readouterr().err) == is_listed


def test_a_change_in_a_linked_subfolder_is_noticed(workspace, tmp_path, prefect_api):
    linked = (workspace / "data/raw/s03").rename(tmp_path / "share")
    (workspace / "data/raw/s03").symlink_to(linked)
    run_flow(workspace, prefect_api)
    assert status(workspace) == {}
    file = next(linked.glob("*walk.csv"))
    file.write_text(file.read_text().replace(",0.9", ",0.8"))
    assert "ingest" in status(workspace)
    assert run_flow(workspace, prefect_api).startswith("version 2")


def test_a_held_dvc_lock_delays_only_dvcs_record(workspace, prefect_api, monkeypatch, capsys):
    monkeypatch.setattr("dvc.lock.DEFAULT_TIMEOUT", 0)
    write_dataset(workspace / "data/raw", ["acc"], subjects=4, rooms=1)
    with Repo(str(workspace)) as other:
        other.lock.lock()
        with monkeypatch.context() as patch:
            patch.setattr(dvc_lock, "_PATIENCE_S", 0)
            assert run_flow(workspace, prefect_api).startswith("version 2 is the champion")
        assert "DVC has not recorded this run" in capsys.readouterr().err
        # The next run says that it waits, and a moment later the lock is free.
        monkeypatch.setattr(dvc_lock, "console", ReleasingConsole(other.lock))
        run_flow(workspace, prefect_api)
    assert status(workspace) == {}


class ReleasingConsole:
    def __init__(self, lock):
        self.print = lambda text: Timer(0.5, lock.unlock).start()


def test_dvc_repro_deletes_nothing_of_a_run_under_way(workspace):
    before = outputs(workspace)
    with Workspace.at(workspace).locked():
        refused = shell("dvc", "repro", "--force", "ingest", cwd=workspace, status=255)
    assert "busy" in refused.stderr
    assert outputs(workspace) == before


def test_a_team_hears_of_each_outcome_and_no_secret_is_kept(workspace, prefect_api, capsys):
    with receiver() as (url, bodies):
        run_flow(workspace, prefect_api, f"runtime.notify={url}")
        run_flow(workspace, prefect_api, "seed=1")
        run_flow(workspace, prefect_api, "evaluate.fall_labels=[]")
        for assignment in "checks.stop=subjects", "seed=soon":
            with pytest.raises(harflow.InputError):
                run_flow(workspace, prefect_api, assignment)
    assert [(body["title"].removeprefix("harflow: "), body["type"]) for body in bodies] == [
        ("a new champion", "success"),
        ("a model was refused", "failure"),
        ("a check stopped the run", "failure"),
        ("the run failed", "failure"),
    ]
    assert "workspace: version 3 was not promoted, and version 2 stays" in bodies[1]["message"]
    printed = capsys.readouterr().err
    assert ("Move it to the environment variable HARFLOW_NOTIFY" in printed, SECRET in printed) == (
        True,
        False,
    )
    assert files_that_hold(SECRET, workspace) == {"params.yaml"}
    assert not files_that_hold(SECRET, Path(os.environ["PREFECT_HOME"]))


def test_dask_workers_run_this_runs_code_or_none(workspace, tmp_path, prefect_api, monkeypatch):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
    ):
        settings = *WITH_PLUGIN, f"runtime.workers={cluster.scheduler_address}"
        (workspace / "meddler.py").write_text(PLUGIN.format("pass"))
        run_flow(workspace, prefect_api, *settings)

        # The edited plugin also ends its worker, once.
        marker = f"Path({str(tmp_path / 'lost')!r})"
        edit = f"stream.values[:] *= 2; {marker}.exists() or ({marker}.touch(), os._exit(1))"
        (workspace / "meddler.py").write_text(PLUGIN.format(edit))
        run_flow(workspace, prefect_api, *settings)
        assert (tmp_path / "lost").exists()
        on_dask = outputs(workspace)
        shutil.rmtree(workspace / ".harflow")
        run_stages(workspace, None, "runtime.workers=1")
        assert outputs(workspace) == on_dask

        monkeypatch.setattr(fingerprints, "_loaded_digest", lambda sources: "a later harflow")
        with pytest.raises(
            harflow.InputError, match="A worker and this run have different versions of harflow"
        ):
            run_flow(workspace, prefect_api, *settings)
