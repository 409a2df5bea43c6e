import json
import shutil

import pandas as pd
import pytest
from support import editing, keep_rows, predictions, run_stages

import harflow
from harflow.core.errors import InputError
from harflow.models.serialisation import load_estimator
from harflow.simulate.dataset import write_dataset

HEADLINE = "recipe=falldefi", "train.models.robust=false", "train.models.selected=false"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    write_dataset(folder / "captures", ["csi"], 3, 2, scene="home", duration_s=30)
    run_stages(folder, folder / "captures", *HEADLINE, "studies.rates_hz=15", until="publish")
    return folder


def read(folder, name):
    return json.loads((folder / name).read_text())


def test_falls_are_counted_as_events_and_studied(home):
    fall, rows = read(home, "reports/metrics.json")["fall"], predictions(home)
    assert (fall["falls"], fall["hours"]) == (6, pytest.approx(6 * 30 / 3600, rel=1e-3))
    assert fall["sensitivity"] > 0.6
    assert 0 < fall["delay_s"] - 11 < 3  # `watch` waits 11 s for its segmenter.
    assert set(rows["label"].dropna()) == {"fall", "other"} < {"other", *rows["activity"]}
    for _, recording in rows.groupby("recording"):
        assert list(recording["start_s"]) == [0, *recording["end_s"][:-1]]

    studies = read(home, "data/study/studies.json")
    rooms = ["room1", "room2"]
    assert {key: list(row) for key, row in studies["environments"].items()} == dict.fromkeys(
        rooms, rooms
    )
    assert list(studies["rates_hz"]) == ["1000", "15"]
    page = (home / "reports/index.html").read_text()
    assert all(text in page for text in ("false alarms an hour", "tested in room2", "Packet rate"))
    model = load_estimator((home / "data/train/model.skops").read_bytes())
    assert set(model.predict(pd.read_parquet(home / "data/fuse/features.parquet"))) == {
        "fall",
        "other",
    }


def test_a_subjects_own_falls_do_not_move_their_threshold(home, tmp_path):
    work = shutil.copytree(home, tmp_path / "work")
    with editing(work / "captures/annotations.csv") as annotations:
        is_s01 = annotations["recording"].str.contains("s01")
        annotations.loc[is_s01, "label"] = annotations["label"].replace(
            {"fall": "walk", "walk": "fall", "get_up": "fall"}
        )
    run_stages(work, work / "captures", *HEADLINE)
    before, after = (predictions(folder).set_index("subject") for folder in (home, work))
    columns = ["p_fall", "alarm_threshold"]
    assert after.loc["s01", columns].equals(before.loc["s01", columns])
    assert not after.loc["s02", columns].equals(before.loc["s02", columns])


def test_a_fall_that_the_detector_drops_is_missed(captures, tmp_path):
    keep_rows(captures / "manifest.csv", "sensor == 'wifi'")
    fall = captures / "s01/SIMULATED_s01_room1_fall.dat"
    fall.write_bytes(fall.read_bytes()[:140_000])  # The first second, in which no one moves.
    run_stages(tmp_path / "work", captures, "recipe=falldefi")
    rows = predictions(tmp_path / "work").set_index("recording")
    assert len(rows) == 3 * 12
    assert rows.loc[fall.stem, ["label", "predicted", "p_fall"]].to_numpy().tolist() == 3 * [
        ["fall", "other", 0]
    ]
    assert read(tmp_path, "work/reports/metrics.json")["fall"]["sensitivity"] <= 2 / 3

    with pytest.raises(InputError, match="no label counts as a fall"):
        run_stages(tmp_path / "work", captures, "recipe=falldefi", "evaluate.fall_labels=[]")


def test_the_studies_are_of_the_selected_features_and_give_the_same_room_too(tmp_path, captures):
    keep_rows(captures / "manifest.csv", "sensor == 'wifi'")
    settings = "recipe=falldefi", "train.models.selected=false", "studies.rates_hz=[2000]"
    poor_headline = "train.models.original.features='*.log_energy_ratio'"
    run_stages(tmp_path, captures, *settings, poor_headline, until="publish")
    studies = read(tmp_path, "data/study/studies.json")
    models = read(tmp_path, "reports/metrics.json")["models"]
    assert studies["rates_hz"]["1000"]["accuracy"] == models["robust"]["accuracy"]
    assert models["robust"]["accuracy"] != models["original"]["accuracy"]
    assert "same place and people" in (tmp_path / "reports/index.html").read_text()

    run_stages(tmp_path, captures, *settings, "evaluate.protocol=holdout")
    holdout = read(tmp_path, "reports/metrics.json")["models"]["robust"]
    assert studies["same_people"]["room1"]["balanced_accuracy"] == holdout["balanced_accuracy"]


@pytest.mark.parametrize(("recipe", "found"), [("carm", 5), ("rtfall", 2)])
def test_a_baseline_finds_falls_and_its_stored_model_predicts(home, tmp_path, recipe, found):
    """Each fold has four falls to learn from, which is too few for RTFall."""
    run_stages(tmp_path, home / "captures", f"recipe={recipe}")
    fall = read(tmp_path, "reports/metrics.json")["fall"]
    assert (6 - fall["missed"] >= found, fall["specificity"] > 0.96) == (True, True)
    (tmp_path / "params.yaml").touch()
    model = harflow.load_model(tmp_path)
    assert model.model.probe is not None
    assert model.predict(home / "captures/s01")["alarm"].sum() == 2
