import json
import shutil

import pandas as pd
import pytest
from support import all_runs, editing, keep_rows, scored, shell
from trained import export

import harflow
from harflow.simulate.dataset import write_dataset
from harflow.workspace.score_files import write_score


@pytest.fixture
def clips(tmp_path):
    """Eight clips of two people whom no model has seen."""
    write_dataset(tmp_path / "clips", ["acc"], subjects=2, rooms=1, seed=7)
    return tmp_path / "clips"


def test_the_command_gives_the_measures_of_a_run_a_report_and_a_run_in_mlflow(
    held_out, clips, tmp_path
):
    model, *_, workspace = held_out("auto of clips")
    command = "harflow", "score", clips, "--model", export(model, tmp_path)
    metrics = json.loads(shell(*command, "--json", cwd=tmp_path).stdout)
    of_run = json.loads((workspace / "reports/metrics.json").read_text())
    assert (set(metrics), set(metrics["fall"])) == (set(of_run), set(of_run["fall"]))

    truth = pd.read_csv(clips / "manifest.csv").set_index("recording")["label"]
    predicted = model.predict(clips).set_index("recording")
    assert metrics["accuracy"] == (predicted["label"] == truth[predicted.index]).mean()
    assert metrics["fall"]["missed"] == 2 - predicted["alarm"][truth == "fall"].sum()
    assert metrics["datasets"]["clips"]["n_recordings"] == 8
    assert not metrics["optimistic"]

    (run,) = all_runs(tmp_path)
    assert run.data.metrics["fall_hours"] == metrics["fall"]["hours"]
    assert "false alarms an hour" in (tmp_path / "reports/scores/clips/index.html").read_text()
    assert (tmp_path / f"mlartifacts/{run.info.run_id}/artifacts/index.html").is_file()


@pytest.mark.parametrize("recipe", ["falls", "auto of clips", "wiwehar"])
def test_unknown_classes_are_no_falls_unless_they_are_called_so(held_out, clips, recipe):
    model = held_out(recipe).model
    expected = scored(model, clips).scores.headline.fall
    assert (expected["falls"], expected["other_clips"]) == (2, 6)
    for name, given in ("Trip_and_FALL", []), ("F01", ["F01"]):
        renamed = shutil.copytree(clips, clips.with_name(name))
        with editing(renamed / "manifest.csv") as manifest:
            manifest["label"] = manifest["label"].replace({"fall": name, "walk": "stroll"})
        scores = scored(model, renamed, *given).scores
        assert scores.headline.fall == expected
        assert any("The model lacks 2" in text for text in scores.caveats) == (recipe != "falls")
    assert scored(model, clips, "sit").scores.headline.fall["falls"] == 4
    with pytest.raises(harflow.InputError, match="no recording is labelled 'F02'"):
        scored(model, renamed, "F02")


def test_a_training_recording_is_known_again_under_another_name(held_out, clips):
    model, *_, workspace = held_out("auto of clips")
    text = next(workspace.glob("set/s01/*walk.csv")).read_text()
    next(clips.glob("s02/*walk.csv")).write_text(text.replace(",", ";"), newline="\r\n")
    result = scored(model, clips)
    assert result.scores.optimistic
    assert any("trained on 1 of these 8" in warning for warning in result.warnings)


def test_what_the_model_cannot_use_is_listed_and_not_scored(held_out, clips):
    with editing(clips / "manifest.csv") as manifest:
        manifest.loc[0, "sensor"] = "ankle"
    result = scored(held_out("falls").model, clips)
    ((_, reason),) = result.rejected
    assert "ankle.acc is not one of the model's" in reason
    assert (result.scores.n_recordings, result.scores.n_rejected) == (7, 1)
    keep_rows(clips / "manifest.csv", "sensor == 'ankle'")
    with pytest.raises(harflow.InputError, match="cannot use any recording"):
        scored(held_out("falls").model, clips)


@pytest.mark.parametrize("recipe", ["falls", "auto with falls", "multisensory"])
def test_everyday_recordings_need_no_label(held_out, clips, recipe, tmp_path):
    keep_rows(clips / "manifest.csv", "label != 'fall'")
    with editing(clips / "manifest.csv") as manifest:
        manifest[["label", "no_falls"]] = "", "true"
    result = scored(held_out(recipe).model, clips)
    fall = result.scores.metrics()["fall"]
    assert fall["sensitivity"] is None
    assert result.scores.metrics()["accuracy"] == (1 if recipe == "falls" else None)
    seconds = sum(harflow.read(clips / path)[0].end_s for path in manifest["path"])
    assert fall["hours"] == pytest.approx(seconds / 3600, rel=0.01)
    report = write_score(tmp_path, result, [], "a model") / "index.html"
    assert "false alarms an hour" in report.read_text()
