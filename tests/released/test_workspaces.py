"""Workspaces that releases have written, which must open whole in every later one.

Each is a SIMULATED run of two subjects, made at /workspace. Add one when what is stored changes,
and never make an old one again. Those in format_1/ are of commit c220f64. They are without their
streams, and their predicted.parquet is what that commit's `predict` made of data/raw. The
recipes there are that commit's too.
"""

import json
import shutil
from base64 import b64encode
from pathlib import Path

import mlflow
import pandas as pd
import pytest
from support import all_runs, configure, dvc_json, run_stages, shell, unpack_released, use_store
from trained import export

import harflow
from harflow.evaluation.results import Scores
from harflow.evaluation.run_comparison import compare_runs
from harflow.models.serialisation import load_estimator
from harflow.tracking.lookup import RunFinder
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated, Fused, Trained
from harflow.workspace.parquet import read_frame
from harflow.workspace.stream_files import load_streams

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NETWORKS = ["continuous", "gait"]
RECIPES = ["auto", "falldefi", "gesture", "multisensory", "wiwehar", *NETWORKS]
FIRST_VERSIONS = {
    "falldefi": [f"extract.csi.{step}.version=1" for step in ("band_entropy", "fractal_dimension")],
    "wiwehar": [f"segment.{kind}.variance_threshold.version=1" for kind in ("csi", "acc", "gyro")],
}


def unpack(recipe, folder):
    if recipe in NETWORKS:
        pytest.importorskip("torch", reason="needs the extra 'deep'")
    return unpack_released(f"format_1/{recipe}", folder)


def first_parent_run(folder):
    return next(run for run in all_runs(folder) if "mlflow.parentRunId" not in run.data.tags)


def assert_predicts_as_it_did(model, workspace):
    expected = pd.read_parquet(workspace / "predicted.parquet")
    predicted = model.predict(workspace / "data/raw")
    assert not predicted.pop("unfamiliar").any()
    pd.testing.assert_frame_equal(predicted, expected, atol=1e-4)


@pytest.mark.parametrize("recipe", ["wiwehar", "auto"])
def test_an_early_workspace_opens_predicts_and_runs_again(recipe, tmp_path, capsys):
    unpack_released(recipe, tmp_path)
    assert len([read_frame(file) for file in tmp_path.glob("data/**/*.parquet")]) > 20
    assert all(map(load_streams, tmp_path.glob("data/*/streams/*")))
    scores = Scores.model_validate_json((tmp_path / Evaluated.scores).read_bytes())

    before, parent = all_runs(tmp_path), first_parent_run(tmp_path)
    assert parent.data.metrics["accuracy"] == scores.headline.pooled["accuracy"]
    table = read_frame(next(tmp_path.glob("data/fuse/f*.parquet")))
    use_store(tmp_path)
    logged = mlflow.sklearn.load_model(f"runs:/{parent.info.run_id}/model")
    for model in (logged, load_estimator((tmp_path / Trained.estimator).read_bytes())):
        assert list(model.predict(table)) == list(table["label"])
    if (tmp_path / Trained.card).exists():
        champion = harflow.load_model(tmp_path)
        predicted = champion.predict(tmp_path / "data/raw").sort_values("recording")
        assert "champion" in champion.origin
        probabilities = predicted.filter(regex="^p_").to_numpy()
        assert probabilities == pytest.approx(logged.predict_proba(table), abs=0.01)

    assert configure(tmp_path, None).settings.recipe == recipe
    run_stages(tmp_path, None, until="publish")
    assert {run.info.run_id for run in before} < {run.info.run_id for run in all_runs(tmp_path)}
    assert f"the method {recipe} has changed" in capsys.readouterr().err
    run_stages(tmp_path, None, until="publish")
    assert "has changed" not in capsys.readouterr().err


@pytest.mark.parametrize("recipe", RECIPES)
def test_its_tables_scores_and_runs_open(recipe, tmp_path):
    unpack_released(f"format_1/{recipe}", tmp_path)
    assert len([read_frame(file) for file in tmp_path.glob("data/**/*.parquet")]) > 12
    scores = Scores.model_validate_json((tmp_path / Evaluated.scores).read_bytes())
    parent = first_parent_run(tmp_path)
    assert parent.data.metrics["accuracy"] == scores.headline.pooled["accuracy"]
    assert parent.data.params["recipe"] == recipe
    runs = list(map(RunFinder(Workspace.at(tmp_path)).find, ["1", str(tmp_path)]))
    assert {run.run_id for run in runs} == {parent.info.run_id}
    assert compare_runs(runs).pairs[0].n_recordings == scores.n_recordings


@pytest.mark.parametrize("recipe", RECIPES)
def test_its_model_predicts_as_it_did_however_it_is_loaded(recipe, tmp_path):
    workspace = unpack(recipe, tmp_path / "workspace")
    champion = harflow.load_model(workspace)
    assert champion.origin == "the champion, version 1"
    assert_predicts_as_it_did(champion, workspace)

    exported = harflow.load_model(export(champion, tmp_path), plugins=workspace.glob("*.py"))
    assert exported.model.probe is not None
    assert_predicts_as_it_did(exported, workspace)

    use_store(workspace)
    file = min(workspace.glob("data/raw/s01/*"))
    request = pd.DataFrame(
        {"name": [file.name], "content": [b64encode(file.read_bytes()).decode()]}
    )
    served = mlflow.pyfunc.load_model("models:/harflow/1").predict(request)
    assert list(served["label"]) == list(champion.predict(file)["label"])

    (workspace / "mlflow.db").unlink()
    last_trained = harflow.load_model(workspace)
    assert last_trained.origin == "the model last trained"
    assert_predicts_as_it_did(last_trained, workspace)


def test_a_recipe_file_of_the_users_is_told_of_its_corrected_steps_once(tmp_path, capsys):
    unpack("wiwehar", tmp_path)
    own = f"recipe={Path(__file__).parent / 'format_1/wiwehar.yaml'}"
    firsts = [*FIRST_VERSIONS["wiwehar"], "segment.mag.variance_threshold.version=1"]
    for assignments, is_told in (firsts, False), ([], True), (["seed=1"], False):
        run_stages(tmp_path, None, own, *assignments, until="publish")
        assert (
            "version 1 is the old one: variance_threshold" in capsys.readouterr().err
        ) == is_told


def fuse_to_the_released_bits(folder, *assignments):
    """Hold new features to the released ones, and then put the released file back.

    In `multisensory` a fold has one clip of each class, so all Fisher scores tie. The ranking then
    follows the features' last bits, which differ between processors in the release too.
    """
    file = folder / Fused.features
    released, expected = file.read_bytes(), pd.read_parquet(file)
    run_stages(folder, None, *assignments, until="fuse")
    pd.testing.assert_frame_equal(pd.read_parquet(file), expected, rtol=1e-12, atol=1e-12)
    shutil.rmtree(file)  # Today's table is a folder of parts.
    file.write_bytes(released)


@pytest.mark.parametrize("recipe", RECIPES)
def test_it_runs_again_to_the_same_predictions(recipe, tmp_path, capsys):
    """A method that has changed is run from a copy of its recipe, with its first steps."""
    unpack(recipe, tmp_path)
    copies = [f"recipe={file}" for file in Path(__file__).parent.glob(f"format_1/{recipe}.yaml")]
    expected = pd.read_parquet(tmp_path / Evaluated.predictions)
    before = all_runs(tmp_path)
    if recipe == "multisensory":
        fuse_to_the_released_bits(tmp_path, *copies)
        run_stages(tmp_path, None, *copies, start="train", until="publish")
    else:
        run_stages(tmp_path, None, *copies, *FIRST_VERSIONS.get(recipe, []), until="publish")
    assert "has changed" not in capsys.readouterr().err
    predicted = pd.read_parquet(tmp_path / Evaluated.predictions).drop(columns="unfamiliar")
    pd.testing.assert_frame_equal(predicted, expected, atol=1e-3)
    assert {run.info.run_id for run in before} < {run.info.run_id for run in all_runs(tmp_path)}


@pytest.mark.slow
def test_the_command_runs_it_again_and_compares_with_its_champion(tmp_path, prefect_api):
    unpack("multisensory", tmp_path)
    process = shell("harflow", "run", cwd=tmp_path, PREFECT_API_URL=prefect_api)
    assert "version 2 is the champion: on 8 shared recordings" in process.stdout
    assert "the method multisensory has changed since the last run" in process.stderr
    assert json.loads((tmp_path / Trained.card).read_text())["format_version"] == 2
    assert dvc_json("status", cwd=tmp_path) == {}
    shell("harflow", "rollback", cwd=tmp_path)
    assert_predicts_as_it_did(harflow.load_model(tmp_path), tmp_path)


def test_kernels_that_cannot_be_drawn_again_are_refused(tmp_path, another_generator):
    with pytest.raises(harflow.InputError, match="does not store its kernels, and NumPy"):
        harflow.load_model(unpack("auto", tmp_path))
