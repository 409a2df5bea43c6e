import json
import shutil

import pytest
from browser import WIDTHS, opened
from support import all_runs, configure, editing, night, predictions, scored
from typer.testing import CliRunner

import harflow
from harflow.cli import app
from harflow.simulate.dataset import write_dataset
from harflow.tracking.score_runs import log_score
from harflow.tracking.store import connect
from harflow.workspace.folder import Workspace
from harflow.workspace.score_files import write_score

SCRIPT = "<script>alert(1)</script>"
WEAK = "train.models.svm.features=imu.acc.*peaks.6.value"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Version 1 has all features. Version 2 has one poor feature, and its results are the last."""
    folder = tmp_path_factory.mktemp("study")
    write_dataset(folder / "set", ["acc"], subjects=6, rooms=1)
    with editing(folder / "set/manifest.csv") as manifest:
        manifest["label"] = manifest["label"].replace({"sit": SCRIPT})
    (folder / "params.yaml").touch()
    night(folder, "train.models.knn={prepare: {impute: }, classifier: knn, grid: {k: 1}}")
    predictions(folder).to_parquet(folder / "first.parquet")
    night(folder, WEAK)
    (folder / "params.yaml").write_text(configure(folder, folder / "set", "seed=9").params_text)
    return folder


def compare(folder, *arguments):
    command = ["compare", *map(str, arguments), "--workspace", str(folder)]
    return CliRunner().invoke(app, command, catch_exceptions=False).stdout


def as_json(folder, *runs):
    return json.loads(compare(folder, *runs, "--json"))


def trainings(folder):
    return [run.info for run in all_runs(folder) if "key" in run.data.tags][::-1]


def test_json_has_the_paired_difference_and_the_settings_that_differ(study):
    result = as_json(study, 1, 2)
    second = predictions(study).eval("right = label == predicted")
    assert [run["name"] for run in result["runs"]] == [run.run_name for run in trainings(study)]
    assert [run["accuracy"] for run in result["runs"]] == [1, second["right"].mean()]
    (accuracy,) = (row for row in result["differences"] if row["measure"] == "accuracy")
    assert accuracy["run"] == result["runs"][1]["name"]
    assert accuracy["mean"] == pytest.approx(second.groupby("subject")["right"].mean().mean() - 1)
    assert accuracy["low"] < accuracy["mean"] < accuracy["high"] < 0
    assert accuracy["p"] < 0.05
    assert result["settings"]["train.models.svm.features"] == [["*"], ["imu.acc.*peaks.6.value"]]
    assert result["settings"]["train.models.knn.classifier"] == ["knn", None]
    assert (result["data"], result["code"]) == ({}, {})


def test_ids_names_versions_and_workspaces_all_name_the_same_runs(study):
    """The workspace's params.yaml was edited after its last run, which must not show."""
    first, second = trainings(study)
    expected = as_json(study, first.run_id, second.run_id)
    for runs in [
        (first.run_name, second.run_id[:8]),
        ("champion", "v2"),
        ("models:/harflow@champion", "models:/harflow/2"),
        (f"runs:/{first.run_id}/predictor", study),
    ]:
        result = as_json(study, *runs)
        assert [run["id"] for run in result["runs"]] == [first.run_id, second.run_id]
        assert (result["differences"], result["settings"]) == (
            expected["differences"],
            expected["settings"],
        )


def test_a_workspace_without_its_mlflow_store_is_compared_by_its_files(study, tmp_path):
    clone = shutil.copytree(study, tmp_path / "clone", ignore=shutil.ignore_patterns("ml*"))
    result = as_json(study, 1, clone)
    assert result["differences"][0]["mean"] == as_json(study, 1, 2)["differences"][0]["mean"]
    assert not (clone / "mlflow.db").exists()


def test_a_compared_model_and_a_stored_models_score_are_runs_too(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    knn = next(run for run in all_runs(folder) if run.data.params["model"] == "knn")
    result = as_json(folder, 1, knn.info.run_id)
    assert result["settings"] == {"model": ["svm", "knn"]}
    assert result["differences"][0]["mean"] == pytest.approx(knn.data.metrics["accuracy"] - 1)

    write_dataset(tmp_path / "new", ["acc"], subjects=3, rooms=1, seed=5)
    model, store, run_ids = harflow.load_model(folder), connect(Workspace.at(folder)), []
    for data in tmp_path / "new", tmp_path / "new", folder / "set":
        result = scored(model, data)
        run_ids.append(log_score(store, model, result, write_score(folder, result, [], "a model")))
    result = as_json(folder, *run_ids[:2])
    assert result["changes"][0]["n_recordings"] == 12
    assert result["runs"][1]["name"] == f"{result['runs'][0]['name']} (2)"
    with pytest.raises(harflow.InputError, match="only the second is OPTIMISTIC"):
        compare(folder, 1, run_ids[2])


def test_a_run_on_changed_data_gets_a_name_of_its_own(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    with editing(folder / "set/manifest.csv") as manifest:
        manifest.loc[0, "label"] = "pick_up"
    night(folder, WEAK, "seed=0")
    _, before, after = trainings(folder)
    result = as_json(folder, before.run_name, after.run_name)
    assert after.run_name == f"{before.run_name}, data {result['data']['data version'][1][:6]}"
    assert result["changes"][0]["n_recordings"] == 23


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (["1"], "at least two runs"),
        (["1", "7"], "no run, model version or workspace '7'"),
        (["1", "peaks.6' or 1=1"], "no run, model version or workspace"),
        (["1", "peaks.6"], "Did you mean 'SIMULATED wiwehar"),
        (["1", "SIMULATED svm"], "2 runs are called 'SIMULATED svm'. Give the id"),
    ],
)
def test_an_unclear_name_gets_a_message(study, runs, message):
    with pytest.raises(harflow.InputError, match=message):
        compare(study, *runs)


@pytest.mark.parametrize("width", WIDTHS)
def test_the_table_and_the_page_give_the_verdict(study, tmp_path, width):
    printed = compare(study, 1, 2, "--report", tmp_path / "page.html")
    with opened(tmp_path / "page.html", width) as page:
        text = page.inner_text("body")
    for shown in printed, text:
        assert shown.strip().startswith("B is worse than A in accuracy")
        assert all(part in shown for part in ["SIMULATED data", "imu.acc.*peaks.6.value"])
    assert SCRIPT in text
