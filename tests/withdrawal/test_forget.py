import shutil
from contextlib import chdir

import pytest
from dvc.repo import Repo
from support import (
    all_runs,
    configure,
    dvc_json,
    files_that_hold,
    keep_rows,
    night,
    purge_champion_run,
    run_flow,
    run_stages,
)
from typer.testing import CliRunner

import harflow
from harflow.cli import app
from harflow.simulate.dataset import write_dataset

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture
def workspace(three_nights, tmp_path):
    return shutil.copytree(three_nights, tmp_path / "workspace", symlinks=True)


def forget(folder, *arguments):
    command = ["forget", *arguments, "--workspace", str(folder)]
    return CliRunner().invoke(app, command, catch_exceptions=False).stdout


def contents(folder):
    return {
        file: file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file() and "tmp" not in file.relative_to(folder).parts
    }


def test_a_person_must_have_left_the_manifest_and_be_known(workspace):
    for name in "Zoë", "s04":
        with pytest.raises(harflow.InputError, match="'Zoë' is still listed"):
            forget(workspace, name, "--yes")
    with pytest.raises(harflow.InputError, match="No stored table has a subject 's05'"):
        forget(workspace, "s05")


def test_nothing_of_theirs_is_left_and_all_else_goes_on_working(workspace, prefect_api):
    keep_rows(workspace / "data/raw/manifest.csv", "subject != 'Zoë'")
    with Repo(str(workspace)) as repo, repo.config.edit() as config:
        config["remote"]["shelf"] = {"url": "s3://shelf/study"}
    harflow.load_model(workspace)  # This mends the paths of the copy.
    before = contents(workspace)
    their_captures = {file.read_bytes() for file in workspace.glob("data/raw/s04/*")}
    shown = forget(workspace, "Zoë")
    assert contents(workspace) == before
    for text in (
        "version 3 of harflow, the champion",
        "version 2 of",
        "s3://shelf/study",
        "Git's history",
        "their 4 captures",
    ):
        assert text in shown
    assert "version 1 of" not in shown

    forget(workspace, "Zoë", "--yes")
    left = files_that_hold("s04", workspace) | files_that_hold("Zoë", workspace)
    assert {name for name in left if not name.startswith("data/raw/s04/")} == {"mlflow.db"}
    assert their_captures.isdisjoint(contents(workspace / ".dvc").values())
    assert contents(workspace / "data/raw").items() <= before.items()
    assert len(list(workspace.glob("data/raw/s04/*"))) == 4
    assert not (workspace / "data/train/model.skops").exists()

    fall = next(workspace.glob("data/raw/s01/*fall.csv"))
    assert harflow.load_model(workspace).predict(fall)["label"].item() == "fall"
    computed = run_stages(workspace, None, until="extract")
    assert not any(computed.values())
    assert "on 12 shared recordings:" in run_flow(workspace, prefect_api, "seed=1")


def test_they_are_found_after_a_later_run_and_in_the_models_of_experiments(workspace, prefect_api):
    run_stages(workspace, None, "seed=2", until="publish")
    experiment = next(run for run in all_runs(workspace) if run.data.params.get("seed") == "2")
    keep_rows(workspace / "data/raw/manifest.csv", "subject != 'Zoë'")
    shutil.rmtree(workspace / "data/raw/s04")
    run_flow(workspace, prefect_api, "seed=1")

    shown = forget(workspace, "Zoë", "--yes")
    assert f"the logged models of run {experiment.info.run_id}" in shown
    assert ("version 3 of" in shown, "version 4 of" in shown) == (True, False)
    left = files_that_hold("s04", workspace) | files_that_hold("Zoë", workspace)
    assert left == {"mlflow.db"}
    assert dvc_json("status", cwd=workspace) == {}


@pytest.mark.parametrize("runtime", ["{name: ward-9}", "{mlflow_uri: 'sqlite:///team.db'}"])
def test_runs_under_an_earlier_name_or_in_the_own_store_are_reached(workspace, runtime):
    (workspace / "params.yaml").write_text(
        configure(workspace, None, f"runtime={runtime}").params_text
    )
    keep_rows(workspace / "data/raw/manifest.csv", "subject != 'Zoë'")
    assert "version 3 of harflow, the champion" in forget(workspace, "Zoë", "--yes")
    assert not files_that_hold("s04", workspace / "mlartifacts")


def test_it_says_so_if_it_finds_no_store(workspace):
    (workspace / "mlflow.db").unlink()
    keep_rows(workspace / "data/raw/manifest.csv", "subject != 'Zoë'")
    assert "set HARFLOW_MLFLOW_URI" in forget(workspace, "Zoë")


def test_a_version_whose_run_is_gone_is_listed_as_it_may_have_seen_them(workspace):
    purge_champion_run(workspace)
    keep_rows(workspace / "data/raw/manifest.csv", "subject != 'Zoë'")
    assert "perhaps version 3 of harflow" in forget(workspace, "Zoë")


def test_a_shared_dvc_cache_keeps_what_is_another_studys(workspace, tmp_path):
    """The other study has a Zoë too."""
    shared = (workspace / ".dvc/cache").rename(tmp_path / "cache")
    with Repo(str(workspace)) as repo, repo.config.edit() as config:
        config["cache"]["dir"] = str(shared)
    (raw := tmp_path / "other/raw").mkdir(parents=True)
    (raw / "manifest.csv").write_text("path,subject,label\nwalk.csv,Zoë,walk\n")
    (raw / "walk.csv").write_text("another person's capture")
    before = contents(shared)
    with Repo.init(str(raw.parent), no_scm=True) as repo, repo.config.edit() as config:
        config["cache"]["dir"] = str(shared)
    with chdir(raw.parent), Repo() as repo:
        repo.add("raw")
    of_other_study = contents(shared).items() - before.items()
    assert len(of_other_study) == 3

    keep_rows(workspace / "data/raw/manifest.csv", "subject != 'Zoë'")
    shown = forget(workspace, "Zoë", "--yes")
    assert of_other_study <= contents(shared).items()
    their_captures = {file.read_bytes() for file in workspace.glob("data/raw/s04/*")}
    assert their_captures.isdisjoint(contents(shared).values())
    assert "as other studies may share that cache" in shown


def test_runs_go_on_after_all_of_the_champions_people_are_forgotten(two_versions, tmp_path):
    folder = shutil.copytree(two_versions, tmp_path / "workspace")
    write_dataset(folder / "set", ["acc"], subjects=6, rooms=1)
    keep_rows(folder / "set/manifest.csv", "subject > 's03'")
    (folder / "params.yaml").write_text(configure(folder, folder / "set").params_text)
    for subject in "s01", "s02", "s03":
        forget(folder, subject, "--yes")
    assert "compared by summary scores only" in night(folder)
