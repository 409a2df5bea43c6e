from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import ONE_MODEL, editing, predictions, run_stages

from harflow.models.serialisation import load_estimator
from harflow.simulate.dataset import write_dataset
from harflow.workspace.outputs import Fused, Trained

AUTO = "recipe=auto", "train.models.ridge.compare_sensors=false"
MULTISENSORY = "recipe=multisensory", "train.models.knn=false", "train.models.decisions=false"


def accuracy(rows):
    return (rows["label"] == rows["predicted"]).mean()


def test_labels_permuted_differently_for_each_subject_score_at_chance(tmp_path):
    captures, workspace, rng = tmp_path / "captures", tmp_path / "work", np.random.default_rng(0)
    write_dataset(captures, ["acc"], subjects=16, rooms=1)
    run_stages(workspace, captures, ONE_MODEL)
    assert accuracy(predictions(workspace)) > 0.9

    with editing(captures / "manifest.csv") as manifest:
        by_subject = manifest.groupby("subject")["label"]
        manifest["label"] = by_subject.transform(lambda labels: rng.permutation(list(labels)))
    run_stages(workspace, captures, ONE_MODEL, "train.models.svm.grid={c: 100, gamma: 1}")
    assert accuracy(predictions(workspace)) == pytest.approx(0.25, abs=0.15)

    # A leak would show: a model that has seen these people knows their labels.
    table = pd.read_parquet(workspace / Fused.features)
    seen = load_estimator((workspace / Trained.estimator).read_bytes()).predict(table)
    assert accuracy(table.assign(predicted=seen)) > 0.9


@pytest.mark.parametrize(("protocol", "recipe"), [("loso", AUTO), ("subject_kfold", [ONE_MODEL])])
def test_a_test_subjects_data_does_not_change_their_folds_model(
    tmp_path, captures, protocol, recipe
):
    """One recording is left as it is. Its probabilities move by no bit, whatever the others do."""
    settings = *recipe, f"evaluate.protocol={protocol}", "evaluate.folds=2"
    workspace, witness = tmp_path / "work", "SIMULATED_s01_room1_sit"
    run_stages(workspace, captures, *settings)
    before = predictions(workspace).set_index("recording")

    corrupted = captures / "s01/SIMULATED_s01_room1_walk.csv"
    corrupted.write_text(corrupted.read_text().replace("(g)", "(mg)").replace("deg/s", "rad/s"))
    with editing(captures / "manifest.csv") as manifest:
        is_s01 = manifest["subject"] == "s01"
        manifest.loc[is_s01, "label"] = manifest["label"].replace({"walk": "sit", "fall": "dance"})
        manifest.loc[is_s01 & (manifest["label"] == "pick_up"), "sensor"] += "2"
    run_stages(workspace, captures, *settings)
    after = predictions(workspace).set_index("recording")

    assert after.loc[witness, before.columns].equals(before.loc[witness])
    assert after.loc[witness, "p_dance"] == 0
    others = before["fold"] != before.loc[witness, "fold"]
    assert (after["p_sit"] != before["p_sit"])[others].all()


def write_bursts(folder, rests_s):
    """Like movements of eight subjects' wrists, while their ankles keep still.

    A label tells only how much rest there is around the movement.
    """
    rng, rows = np.random.default_rng(0), []
    folder.mkdir()
    for subject, trial, label in product(range(8), range(4), rests_s):
        time_s = np.arange(-1.5 - rests_s[label], 1.5 + rests_s[label], 0.02)
        waves = np.sin(2 * np.pi * (np.outer(time_s, rng.uniform(1, 3, 3)) + rng.random(3)))
        burst = rng.uniform(2, 6, 3) * waves * (np.abs(time_s) < 1.5)[:, None]
        name = f"SIMULATED_{len(rows)}_{trial}"
        for sensor, motion in ("wrist", burst), ("ankle", 0):
            acc = rng.normal([0, 0, 9.81], 0.05, burst.shape) + motion
            table = pd.DataFrame(acc, columns=[f"acc_{axis} (m/s^2)" for axis in "xyz"])
            path = f"{name}_{sensor}.csv"
            table.set_axis(pd.Index(time_s, name="time (s)")).to_csv(folder / path)
            rows.append((name, f"s{subject}", label, sensor, path, True))
    columns = ["recording", "subject", "label", "sensor", "path", "simulated"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "manifest.csv", index=False)


@pytest.mark.parametrize("recipe", [AUTO, MULTISENSORY], ids=["auto", "multisensory"])
def test_classes_that_differ_only_in_their_rest_score_at_chance(tmp_path, recipe):
    write_bursts(tmp_path / "set", {"short": 0.5, "long": 5})
    run_stages(tmp_path, tmp_path / "set", *recipe, "evaluate.protocol=subject_kfold")
    assert accuracy(predictions(tmp_path)) == pytest.approx(0.5, abs=0.17)


def test_names_dates_and_clocks_are_not_features(tmp_path, captures):
    run_stages(tmp_path / "before", captures, until="fuse")
    with editing(captures / "manifest.csv") as manifest:
        for row, path in enumerate(manifest["path"]):
            file = (captures / path).rename(captures / f"{row}.bin")
            manifest.loc[row, "path"] = file.name
            if path.endswith(".csv"):
                table = pd.read_csv(file, comment="#")
                table["time (s)"] += 1.7e9 + 1000 * row
                table.to_csv(file, index=False, float_format="%.4f")
    run_stages(tmp_path / "after", captures, until="fuse")
    before, after = (
        pd.read_parquet(tmp_path / name / Fused.features) for name in ("before", "after")
    )
    pd.testing.assert_frame_equal(before, after)
