import shutil

import mlflow
import pytest
from support import editing, night, use_store

import harflow
from harflow.simulate.dataset import write_dataset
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
    assert message.startswith("version 3 was not promoted, and 2 stays")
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
