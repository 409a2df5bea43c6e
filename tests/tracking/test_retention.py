import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from dvc.repo import Repo
from support import night, run_flow

import harflow
from harflow.core.errors import TransientError
from harflow.simulate.dataset import write_dataset
from harflow.tracking.artifacts import Artifacts
from harflow.tracking.registry import Registry
from harflow.workspace.folder import Workspace


@pytest.mark.slow
def test_old_versions_go_and_those_in_use_stay_whole(three_nights, tmp_path, prefect_api):
    folder = shutil.copytree(three_nights, tmp_path / "workspace", symlinks=True)
    registry = Registry.open(Workspace.at(folder))
    assert len(registry.versions()) == 3
    runs = {int(version.version): version.run_id for version in registry.versions()}
    predecessor_lock = next(folder.glob(f"mlartifacts/{runs[2]}/**/dvc.lock")).read_bytes()
    first_report = next(folder.glob(f"mlartifacts/{runs[1]}/**/index.html")).read_bytes()
    assert first_report in map(Path.read_bytes, folder.glob(".dvc/cache/files/md5/*/*"))

    run_flow(folder, prefect_api, "runtime.keep_versions=1", "evaluate.fall_labels=[]")
    assert [int(version.version) for version in registry.versions()] == [4, 3, 2]
    assert len(list(folder.glob("mlartifacts/**/MLmodel"))) == 2 * 3
    assert not [file for file in folder.glob(f"mlartifacts/{runs[1]}/**/*") if file.is_file()]
    assert "accuracy" in registry.store.client.get_run(runs[1]).data.metrics
    cached = set(map(Path.read_bytes, folder.glob(".dvc/cache/files/md5/*/*")))
    assert first_report not in cached
    assert cached >= {file.read_bytes() for file in folder.glob("data/raw/s*/*")}

    registry.roll_back()
    assert harflow.load_model(folder).origin == "the champion, version 2"
    (folder / "dvc.lock").write_bytes(predecessor_lock)
    with chdir(folder), Repo(str(folder)) as repo:
        repo.checkout(force=True)
    assert len(list(folder.glob("data/ingest/streams/*s04*"))) == 3


def test_files_that_cannot_be_deleted_cost_no_promotion_and_go_the_next_night(
    two_versions, tmp_path, monkeypatch, capsys
):
    def out_of_reach(artifacts):
        raise TransientError("The store does not answer.")

    folder = shutil.copytree(two_versions, tmp_path / "workspace")
    write_dataset(folder / "set", ["acc"], subjects=4, rooms=1)
    with monkeypatch.context() as patch:
        patch.setattr(Artifacts, "delete_all", out_of_reach)
        assert night(folder, "runtime.keep_versions=1").startswith("version 3 is the champion")
    assert "The store does not answer" in capsys.readouterr().err
    night(folder, "runtime.keep_versions=1")
    versions = Registry.open(Workspace.at(folder)).versions()
    assert [int(version.version) for version in versions] == [3, 1]
    assert len(list(folder.glob("mlartifacts/**/MLmodel"))) == 2 * 2


def test_the_versions_under_an_earlier_name_keep_their_files(two_versions, tmp_path):
    folder = shutil.copytree(two_versions, tmp_path / "workspace")
    for seed in 1, 2:
        night(folder, "promote.model_name=other", "runtime.keep_versions=1", f"seed={seed}")
    assert harflow.load_model(folder).origin == "the champion, version 1"
