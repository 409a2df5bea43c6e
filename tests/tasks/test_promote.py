import shutil

import mlflow
import pytest
from support import (
    editing,
    keep_rows,
    night,
    purge_champion_run,
    small_study,
    unpack_released,
    use_store,
)
from typer.testing import CliRunner

import harflow
from harflow.cli import app
from harflow.simulate.dataset import write_dataset
from harflow.tasks import promote
from harflow.tracking.registry import Registry
from harflow.workspace.folder import Workspace


def test_nights_of_a_workspace_that_moves(tmp_path):
    write_dataset((folder := tmp_path / "first") / "set", ["acc"], subjects=3, rooms=1)
    (folder / "params.yaml").touch()
    assert night(folder) == "version 1 is the champion: there was no champion"
    assert night(folder) == "nothing new since version 1; the champion is version 1"

    folder = shutil.move(folder, tmp_path / "zweiter Plätz 試")
    write_dataset(folder / "set", ["acc"], subjects=4, rooms=1)
    assert night(folder).startswith("version 2 is the champion: on 12 shared recordings")

    # Two labels change places. By its own labels, that model is as good as ever.
    with editing(folder / "set/manifest.csv") as manifest:
        manifest["label"] = manifest["label"].replace({"fall": "walk", "walk": "fall"})
    message = night(folder)
    assert message.startswith("version 3 was not promoted, and version 2 stays")
    assert "fall sensitivity 0.000 against 1.000, beyond the margin" in message
    assert "the labels of 8 recordings have changed" in message
    fall = next(folder.glob("set/s01/*fall.csv"))
    assert harflow.load_model(folder).predict(fall)["label"].item() == "fall"
    use_store(folder)
    assert harflow.load_model("models:/harflow/3").predict(fall)["label"].item() == "walk"

    registry = Registry.open(Workspace.at(folder))
    newest = registry.versions()[0]
    assert newest.tags["decision"] == "not promoted"
    assert newest.tags["reason"] in message
    assert {"version.data", "version.code"} < set(newest.tags)
    records = {file.path for file in mlflow.MlflowClient().list_artifacts(newest.run_id, "records")}
    assert {"records/params.yaml", "records/recordings.parquet"} < records
    assert not [file for file in folder.glob("mlartifacts/**/*") if "pkl" in file.suffix]

    assert int(registry.roll_back().version) == 1
    assert night(folder) == "nothing new since version 3; the champion is version 1"
    with pytest.raises(harflow.InputError, match="no earlier champion"):
        registry.roll_back()
    with pytest.raises(harflow.InputError, match="'subjects' stopped the run"):
        night(folder, "checks.stop=subjects")


@pytest.fixture
def workspace(two_versions, tmp_path):
    """Version 1 is the champion, and its labels are back in the manifest."""
    folder = shutil.copytree(two_versions, tmp_path / "workspace")
    write_dataset(folder / "set", ["acc"], subjects=3, rooms=1)
    return folder


def add_subjects(folder, count):
    write_dataset(folder / "set", ["acc"], subjects=count, rooms=1)


@pytest.mark.parametrize("place", ["harflow", "MLflow"])
def test_a_choice_by_hand_stands_until_it_is_released(workspace, place):
    registry = Registry.open(Workspace.at(workspace))
    registry.store.client.set_registered_model_alias("harflow", "champion", "2")
    if place == "harflow":
        registry.choose(1)
    else:
        with editing(workspace / "set/manifest.csv") as manifest:
            manifest["label"] = manifest["label"].replace({"fall": "walk", "walk": "fall"})
    assert (
        "chosen by hand, and stays the champion until you run `harflow champion --auto`"
        in night(workspace, "seed=1")
    )
    assert night(workspace, "seed=1").startswith("nothing new since version 3")
    assert (
        CliRunner().invoke(app, ["champion", "--auto", "--workspace", str(workspace)]).exit_code
        == 0
    )
    assert night(workspace, "seed=1").startswith("version 3 is the champion: on 12 shared")


def test_another_protocol_is_compared_by_the_champions(tmp_path):
    small_study(tmp_path, data="set")
    night(tmp_path, "evaluate.protocol=kfold")
    with editing(tmp_path / "set/manifest.csv") as manifest:
        manifest["label"] = manifest["label"].replace({"fall": "walk", "walk": "fall"})
    assert "1 stays the champion: scored by kfold as the champion was" in night(
        tmp_path, "evaluate.protocol=loso"
    )
    add_subjects(tmp_path, 3)
    assert "3 is the champion: scored by kfold" in night(tmp_path, "evaluate.protocol=loso")


def test_a_deleted_champion_run_is_still_compared_with(workspace):
    registry = Registry.open(Workspace.at(workspace))
    registry.store.client.delete_run(registry.champion().run_id)
    add_subjects(workspace, 4)
    assert night(workspace).startswith("version 3 is the champion: on 12 shared recordings")


def test_a_champion_whose_run_is_gone_for_good_is_compared_by_its_scores(workspace, capsys):
    purge_champion_run(workspace)
    keep_rows(workspace / "set/manifest.csv", "label != 'sit'")
    assert night(workspace).endswith(
        "1 stays the champion: the new model lacks the champion's classes sit"
    )
    assert "the champion's run is deleted" in capsys.readouterr().err
    add_subjects(workspace, 3)
    assert night(workspace).startswith("version 4 is the champion: compared by summary scores only")


def test_a_champion_of_the_first_release_knows_its_recordings_under_new_names(tmp_path):
    unpack_released("format_1/multisensory", tmp_path)
    shutil.move(tmp_path / "data/raw", tmp_path / "set")
    with editing(tmp_path / "set/manifest.csv") as manifest:
        manifest[["recording", "subject"]] = "new " + manifest[["recording", "subject"]]
    message = night(tmp_path, one_model=False)
    assert message.startswith("version 2 is the champion: on 8 shared recordings:")


def test_people_who_are_split_or_joined_are_scored_as_the_champion_had_them(workspace):
    """One person under two names is both trained and tested on, which raises the score."""
    with editing(workspace / "set/manifest.csv") as manifest:
        manifest["subject"] += manifest["label"].map({"fall": "a", "walk": "a"}).fillna("b")
    assert "scored by loso with subjects assigned as in the champion's run" in night(workspace)
    add_subjects(workspace, 3)
    assert "1 is the champion: scored by loso with subjects assigned" in night(workspace)


def test_an_earlier_version_is_decided_on_again_under_another_champion(workspace):
    add_subjects(workspace, 4)
    assert night(workspace).startswith("version 3 is the champion")
    registry = Registry.open(Workspace.at(workspace))
    registry.roll_back()
    assert night(workspace) == "nothing new since version 3; the champion is version 1"
    registry.release()
    assert night(workspace).startswith("version 3 is the champion")
    add_subjects(workspace, 3)
    assert night(workspace).startswith("version 1 is the champion: on 12 shared recordings")


def test_a_champion_is_found_in_the_experiment_of_its_time(workspace):
    names = "runtime.name=ward-3", "promote.model_name=harflow"
    assert night(workspace, *names).startswith("version 3 is the champion: on 12 shared")


def test_artifacts_go_where_the_settings_say_or_the_run_stops(workspace):
    with pytest.raises(harflow.InputError, match="mlflow_artifacts is file:///elsewhere"):
        night(workspace, "runtime.mlflow_artifacts=file:///elsewhere")


def test_a_champion_whose_files_are_out_of_reach_stays(workspace):
    shutil.rmtree(workspace / "mlartifacts")
    keep_rows(workspace / "set/manifest.csv", "label != 'fall'")
    assert (
        "and version 1 stays the champion: neither the champion's records nor its model"
        in night(workspace)
    )


def test_a_champion_under_an_earlier_name_is_not_left_behind_in_silence(workspace):
    message = night(workspace, "runtime.name=ward-9")
    assert "the new model was not compared with version 1 of harflow" in message


def test_the_last_champion_stands_in_for_a_deleted_one(workspace):
    add_subjects(workspace, 4)
    assert night(workspace).startswith("version 3 is the champion")
    Registry.open(Workspace.at(workspace)).store.client.delete_model_version("harflow", "3")
    keep_rows(workspace / "set/manifest.csv", "label != 'fall'")
    assert (
        "and version 1 stays the champion: the new model lacks the champion's classes fall"
        in night(workspace)
    )


def test_a_choice_by_hand_during_the_comparison_stands(workspace, monkeypatch):
    def choose_meanwhile(config, registry, *arguments):
        registry.choose(1)
        return challenge(config, registry, *arguments)

    challenge = promote.challenge
    monkeypatch.setattr(promote, "challenge", choose_meanwhile)
    assert "and version 1 stays the champion: version 1 was chosen by hand" in night(
        workspace, "seed=1"
    )


def test_a_refused_version_is_decided_on_again_under_other_rules(workspace):
    keep_rows(workspace / "set/manifest.csv", "subject != 's03'")
    assert "only 2 subjects can be compared" in night(workspace)
    assert "on 8 shared recordings" in night(workspace, "promote.min_subjects=2")


def test_a_run_whose_version_and_models_are_deleted_is_logged_again(two_versions, tmp_path):
    folder = shutil.copytree(two_versions, tmp_path / "workspace")
    registry = Registry.open(Workspace.at(folder))
    client, newest = registry.store.client, registry.version(2)
    client.delete_model_version("harflow", "2")
    for model in client.get_run(newest.run_id).outputs.model_outputs:
        client.delete_logged_model(model.model_id)
    assert night(folder).startswith("version 3 was not promoted, and version 1 stays")
