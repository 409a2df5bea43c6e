"""The workspace as a contributor drives it, with real DVC and Git."""

import json
import re
import shutil

import pytest
from support import (
    ONE_MODEL,
    all_runs,
    as_checkout,
    commit_all,
    computed,
    copy_checkout,
    dvc_json,
    keep_rows,
    outputs,
    shell,
)

from harflow.simulate.dataset import write_dataset
from harflow.workspace.stages import STAGES

pytestmark = pytest.mark.slow

WIWEHAR = "--recipe", "wiwehar", "--set", ONE_MODEL


@pytest.fixture(scope="module")
def versioned(tmp_path_factory, simulated, prefect_api):
    """A workspace that was committed empty, and again after a run on captures in data/raw."""
    folder = tmp_path_factory.mktemp("versioned")
    shell("harflow", "init", ".", cwd=folder)
    commit_all(folder)
    shutil.copytree(simulated, folder / "data/raw", dirs_exist_ok=True)
    shell("harflow", "run", *WIWEHAR, cwd=folder, PREFECT_API_URL=prefect_api)
    commit_all(folder)
    return folder


@pytest.fixture
def workspace(versioned, tmp_path):
    return shutil.copytree(versioned, tmp_path / "workspace")


def test_dvc_repro_from_nothing_writes_the_same_bytes(workspace, versioned):
    assert dvc_json("status", cwd=workspace) == {}
    for made in (".harflow", ".dvc/cache", "reports", *(f"data/{name}" for name in STAGES)):
        shutil.rmtree(workspace / made, ignore_errors=True)
    (workspace / "dvc.lock").unlink()
    counts = computed(shell("dvc", "repro", cwd=workspace, LOKY_MAX_CPU_COUNT="2").stderr)
    assert list(counts) == list(STAGES)
    assert [stage for stage, count in counts.items() if not count] == ["study"]
    assert outputs(workspace) == outputs(versioned)
    assert shell("git", "status", "--porcelain", cwd=workspace).stdout == ""


def test_an_experiment_shows_in_metrics_diff_plots_and_mlflow(workspace):
    process = shell("dvc", "exp", "run", "-S", "evaluate.protocol=kfold", cwd=workspace)
    assert list(computed(process.stderr)) == ["train", "evaluate", "study", "publish"]
    changes = dvc_json("metrics", "diff", cwd=workspace)["reports/metrics.json"]
    assert changes["n_folds"] == {"old": 3, "new": 10, "diff": 7}
    assert changes["optimistic"]["new"] is True
    assert {run.data.tags["protocol"] for run in all_runs(workspace)} == {"loso", "kfold"}
    shell("dvc", "plots", "show", cwd=workspace)
    page = (workspace / "dvc_plots/index.html").read_text()
    for text in ("Accuracy by model", "F1 by class", "SIMULATED pick_up", "SIMULATED s03"):
        assert text in page


def test_a_clone_pulls_what_was_pushed(workspace, tmp_path):
    shell("dvc", "remote", "add", "--default", "shelf", tmp_path / "remote", cwd=workspace)
    commit_all(workspace)
    shell("dvc", "push", cwd=workspace)
    assert not re.search(r"\.(dat|parquet|db)\n", shell("git", "ls-files", cwd=workspace).stdout)

    shell("git", "clone", workspace, clone := tmp_path / "clone", cwd=tmp_path)
    assert "dvc pull" in shell("harflow", "run", cwd=clone, status=2).stderr
    shell("dvc", "pull", cwd=clone)
    assert dvc_json("status", cwd=clone) == {}
    assert outputs(clone) == outputs(workspace)


def test_dvc_sees_captures_that_lie_around_the_workspace_or_outside_their_folder(captures):
    outside = (captures / "s03").rename(captures.parent / "outside")
    manifest = captures / "manifest.csv"
    manifest.write_text(manifest.read_text().replace("s03/", "../outside/"))
    (captures / "params.yaml").write_text("data: .\n")
    shell("harflow", "init", ".", cwd=captures)
    shell("dvc", "repro", "ingest", cwd=captures)
    assert dvc_json("status", "ingest", cwd=captures) == {}
    for file in (next(captures.glob("s01/*.csv")), next(outside.glob("*.csv"))):
        file.write_text(file.read_text().replace(",0.9", ",0.8"))
    (changes,) = dvc_json("status", "ingest", cwd=captures)["ingest"]
    assert len(changes["changed deps"]) == 2


def test_dvc_follows_each_of_several_data_sets(tmp_path, prefect_api):
    for seed, name in enumerate(["first", "second"]):
        write_dataset(tmp_path / name, ["acc"], subjects=2, rooms=1, seed=seed)
    options = "--data", "first", "--data", "second", "--recipe", "falls"
    options += "--set", "evaluate.protocol=leave_dataset_out"
    as_checkout(tmp_path)
    printed = shell("harflow", "run", *options, cwd=tmp_path, PREFECT_API_URL=prefect_api).stdout
    assert "leave one data set out: 16 recordings of 4 subjects in 2 folds" in printed
    assert dvc_json("status", cwd=tmp_path) == {}

    keep_rows(tmp_path / "second/manifest.csv", "label != 'sit'")
    shell("dvc", "repro", "evaluate", cwd=tmp_path)
    datasets = json.loads((tmp_path / "reports/metrics.json").read_text())["datasets"]
    assert {name: of["n_recordings"] for name, of in datasets.items()} == {"first": 8, "second": 6}


def test_an_edited_helper_reruns_what_depends_on_it_even_in_a_temporary_copy(tmp_path, simulated):
    checkout = copy_checkout(tmp_path / "checkout")
    shell("harflow", "init", ".", cwd=checkout)
    params = checkout / "params.yaml"
    params.write_text(
        params.read_text()
        .replace("data: data/raw", f"data: {simulated}")
        .replace("auto", "wiwehar")
    )
    shell("dvc", "repro", "fuse", cwd=checkout)
    commit_all(checkout)

    helper = checkout / "harflow/features/totals.py"
    helper.write_text(helper.read_text() + "REFERENCE_S = 6.0")
    process = shell("dvc", "exp", "run", "--temp", "fuse", cwd=checkout)
    assert computed(process.stderr) == {"extract": 12, "fuse": 1}

    # The copy's results went to the checkout's cache.
    again = shell("dvc", "repro", "--force", "--single-item", "extract", cwd=checkout)
    assert computed(again.stderr) == {"extract": 0}
