import json
import shutil

import pytest
from browser import chromium
from distributed import LocalCluster
from prefect.settings import PREFECT_API_URL, temporary_settings
from support import (
    all_runs,
    computed,
    dvc_json,
    files_that_hold,
    free_port,
    keep_rows,
    outputs,
    run_stages,
    serving,
    shell,
)

from harflow.flows.sweep import run_sweep
from harflow.tracking.registry import Registry
from harflow.withdrawal.plan import make_plan
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.grid import Grid

pytestmark = pytest.mark.slow

KEY, POOR = "train.models.svm.features", "imu.acc.*peaks.6.value"


@pytest.fixture(scope="module")
def swept(one_night, tmp_path_factory, prefect_api):
    """The second value is the workspace's own."""
    folder = tmp_path_factory.mktemp("sweep") / "study"
    shutil.copytree(one_night, folder, symlinks=True)
    command = "harflow", "sweep", "--set", f"{KEY}={POOR},'*'", "--json"
    return folder, shell(*command, cwd=folder, PREFECT_API_URL=prefect_api)


def sweep(folder, api, *assignments):
    with temporary_settings({PREFECT_API_URL: api}):
        return run_sweep(Grid.of(Workspace.at(folder), assignments))


def test_it_goes_through_the_cache_and_leaves_the_workspace_as_it_was(swept, one_night):
    folder, process = swept
    assert set(computed(process.stderr).values()) == {0}
    assert (folder / "params.yaml").read_bytes() == (one_night / "params.yaml").read_bytes()
    assert outputs(folder) == outputs(one_night)
    assert len(Registry.open(Workspace.at(folder)).versions()) == 1
    assert dvc_json("status", cwd=folder) == {}


def test_its_children_have_the_scores_of_ordinary_runs(swept, tmp_path):
    folder, process = swept
    result = json.loads(process.stdout)
    assert result["settings"] == {KEY: [[POOR], ["*"]]}
    runs = {run.info.run_id: run for run in all_runs(folder)}
    children = [runs[entry["id"]] for entry in result["runs"]]
    assert {child.data.tags["mlflow.parentRunId"] for child in children} == {result["id"]}
    assert f"wiwehar, svm.features={POOR}" in children[0].info.run_name

    copy = shutil.copytree(folder, tmp_path / "copy", symlinks=True)
    assert run_stages(copy, None, f"{KEY}={POOR}")["evaluate"] == []
    for child, workspace in zip(children, (copy, folder), strict=True):
        metrics = json.loads((workspace / "reports/metrics.json").read_text())
        assert child.data.metrics["macro_f1"] == metrics["macro_f1"]
    assert result["best"] == children[1].info.run_name
    assert sum(result["nested"]["chosen"].values()) == 3
    assert runs[result["id"]].data.metrics["nested_accuracy"] == result["nested"]["accuracy"]


def test_dask_gives_the_same_and_a_failing_value_costs_no_other(swept, tmp_path, prefect_api):
    folder = shutil.copytree(swept[0], tmp_path / "copy", symlinks=True)
    shutil.rmtree(folder / ".harflow/cache/evaluate")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        workers = f"runtime.workers={cluster.scheduler_address}"
        result = sweep(folder, prefect_api, f"{KEY}={POOR},nothing,'*'", workers)
        assert cluster.scheduler.n_tasks > 10
    expected = json.loads(swept[1].stdout)
    assert result.choice.nested.accuracy == expected["nested"]["accuracy"]
    assert (
        result.comparison.pairs[0].differences["accuracy"].mean
        == expected["differences"][0]["mean"]
    )
    (failure,) = result.failures
    assert failure.startswith(f"{KEY}=nothing: The headline model svm has no features")


def test_forgetting_a_person_reaches_the_sweep(swept, tmp_path):
    folder = shutil.copytree(swept[0], tmp_path / "copy", symlinks=True)
    keep_rows(folder / "data/raw/manifest.csv", "subject != 's03'")
    shutil.rmtree(folder / "data/raw/s03")
    plan = make_plan(Config.read(Workspace.at(folder)), "s03")
    plan.carry_out()
    assert files_that_hold("s03", folder) == {"mlflow.db"}
    assert plan.models == ["version 1 of harflow, the champion"]


def test_mlflows_own_viewer_opens_the_tables_figures_and_page(swept):
    folder, process = swept
    result, port = json.loads(process.stdout), free_port()
    experiment, address = all_runs(folder)[0].info.experiment_id, f"http://127.0.0.1:{port}"
    command = "harflow", "ui", "--workspace", folder, "--port", port
    with serving(*command, ready_url=f"{address}/health"), chromium() as browser:

        def show(run_id, name):
            page = browser.new_page()
            page.goto(f"{address}/#/experiments/{experiment}/runs/{run_id}/artifacts/{name}")
            return page

        child = result["runs"][0]["id"]
        show(child, "tables/classes.json").get_by_role("cell", name="SIMULATED sit").wait_for()
        show(child, "figures/calibration.svg").wait_for_function(
            "[...document.images].some(image => image.src.startsWith('blob') && image.naturalWidth)"
        )
        page = show(result["id"], "index.html").frame_locator("iframe")
        assert "than A" in page.locator("h1").inner_text()
