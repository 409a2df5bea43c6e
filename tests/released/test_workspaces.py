"""Workspaces that releases have written, which must open whole in every later one.

Each is a SIMULATED run of two subjects, made at /workspace. Add one when what is stored changes,
and never make an old one again.
"""

import tarfile

import mlflow
import pytest
from support import CHECKOUT, all_runs, run_stages

import harflow
from harflow.evaluation.results import Scores
from harflow.models.serialisation import load_estimator
from harflow.workspace.parquet import read_frame
from harflow.workspace.stages import SCORES
from harflow.workspace.stream_files import load_streams

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("recipe", ["wiwehar", "auto"])
def test_it_opens_predicts_and_runs_again(recipe, tmp_path):
    with tarfile.open(CHECKOUT / f"tests/released/{recipe}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    assert len([read_frame(file) for file in tmp_path.glob("data/**/*.parquet")]) > 20
    assert all(map(load_streams, tmp_path.glob("data/*/streams/*")))
    scores = Scores.model_validate_json((tmp_path / SCORES).read_bytes())

    before = all_runs(tmp_path)
    parent = next(run for run in before if "mlflow.parentRunId" not in run.data.tags)
    assert parent.data.metrics["accuracy"] == scores.headline.pooled["accuracy"]
    table = read_frame(next(tmp_path.glob("data/fuse/f*.parquet")))
    logged = mlflow.sklearn.load_model(f"runs:/{parent.info.run_id}/model")
    for model in (logged, load_estimator((tmp_path / Trained.estimator).read_bytes())):
        assert list(model.predict(table)) == list(table["label"])
    if (tmp_path / "data/train/card.json").exists():
        champion = harflow.load_model(tmp_path)
        found = champion.predict(tmp_path / "data/raw").sort_values("recording").filter(regex="^p_")
        assert "champion" in champion.origin
        assert found.to_numpy() == pytest.approx(logged.predict_proba(table), abs=0.01)

    assert run_stages(tmp_path, None, until="publish").settings.recipe == recipe
    assert {run.info.run_id for run in before} < {run.info.run_id for run in all_runs(tmp_path)}
