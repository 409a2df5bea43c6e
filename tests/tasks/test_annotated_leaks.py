"""No fold learns from the subjects that it tests, when recordings are annotated."""

import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.constants import g
from scipy.spatial.transform import Rotation
from support import editing, predictions, run_stages

import harflow
from harflow.simulate.dataset import write_dataset

WINDOWS = (
    "recipe=continuous",
    "train.headline=windows",
    "train.models.bilstm=false",
    "train.models.windows.prepare.fisher_score.keep=12",
    "extract.gyro=false",
    "extract.mag=false",
)
RIDGE = (
    "recipe=auto",
    "train.models.detector=false",
    "train.models.ridge.compare_sensors=false",
    "train.models.ridge.grid.most_features=400",
)
# Of the recipe's fusion rules, these leave `weighted_soft_vote`.
OTHER_RULES = (
    *("soft_vote", "majority_vote", "recall_combiner", "naive_bayes_combiner"),
    *("hybrid_3", "hybrid_13", "hybrid_21"),
)
# A network for each of two streams, and weights that are learned for their votes.
NETWORKS = (
    "recipe=continuous",
    "train.models.windows=false",
    "train.models.bilstm.split_sensor=true",
    *(f"train.models.bilstm.fusion.{rule}=false" for rule in OTHER_RULES),
    "train.models.bilstm.grid={epochs: 4, units: 16, layers: 1, learning_rate: 0.03, crop_s: 4}",
    "extract.gyro=false",
    "extract.mag=false",
    "frames.features.mag=false",
)
DETECTOR = ("recipe=falls",)
MODELS = {"windows": WINDOWS, "ridge": RIDGE, "fused_networks": NETWORKS, "detector": DETECTOR}

WITNESS = "SIMULATED_s03_room1_routine1"
LABELS = "fall", "sit", "walk", "wave"
MOVEMENT_S = 6
TWO_FOLDS = "evaluate.protocol=subject_kfold", "evaluate.folds=2"


def run(workspace, captures, model, *settings):
    """Return the folds' predictions, and the stored model, which was trained on everyone."""
    if model == "fused_networks":
        pytest.importorskip("torch", reason="needs the extra 'deep'")
    run_stages(workspace, captures, *MODELS[model], *settings)
    (workspace / "params.yaml").touch()
    return predictions(workspace), harflow.load_model(workspace)


def alarm_threshold(stored):
    detector = stored.classifier.fall_detector
    return detector.streams["imu.acc"].threshold if detector else stored.classifier.alarm_threshold


@pytest.fixture(scope="module")
def routines(tmp_path_factory):
    """Three people's two routines each, as `before`, and with those of s03 spoiled, as `after`."""
    folder = tmp_path_factory.mktemp("routines")
    write_dataset(folder / "before", ["acc"], subjects=3, scene="routine", duration_s=25)
    after = shutil.copytree(folder / "before", folder / "after")
    capture = after / "s03/SIMULATED_s03_room1_routine2.csv"
    table = pd.read_csv(capture, comment="#")
    table[table.columns[1:]] *= 1.2
    table.to_csv(capture, index=False)
    with editing(after / "annotations.csv") as annotations:
        is_s03 = annotations["recording"].str.contains("s03")
        # Their falls become false alarms, which a threshold that knew of them would rise above.
        wrong = {"fall": "sit", "sit": "fall", "get_up": "dance"}
        annotations.loc[is_s03, "label"] = annotations["label"].replace(wrong)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_a_test_subject_changes_neither_their_folds_model_nor_its_threshold(
    tmp_path, routines, model, monkeypatch
):
    """One capture is left as it is, and what its fold makes of it moves by no bit.

    The fold of s03 comes last, when the cache that the ridge's folds share holds their rows.
    A detector's probabilities are measured from its threshold, so they stand for both.
    """
    # The spoiled capture has more candidates, and some processors round by the size of a batch.
    monkeypatch.setattr("harflow.models.detector.classifier._BATCH", 1)
    before, stored_before = run(tmp_path, routines / "before", model)
    after, stored_after = run(tmp_path, routines / "after", model)
    answers = before.columns.drop(["label", "activity"], errors="ignore")
    witness_before, witness_after = (
        table.loc[table["recording"] == WITNESS, answers].reset_index(drop=True)
        for table in (before, after)
    )
    assert witness_before["p_fall"].nunique() > 1
    pd.testing.assert_frame_equal(witness_after, witness_before, check_exact=True)

    # A leak would show: every model that learned from s03 has changed, and so has a threshold.
    sums_before, sums_after = (
        table.query("subject != 's03'").groupby(["model", "fold"])["p_fall"].sum()
        for table in (before, after)
    )
    assert (sums_after != sums_before).all()
    assert alarm_threshold(stored_after) != alarm_threshold(stored_before)


def write_own_movements(folder, subjects=8, repeats=2):
    """Each subject has a random movement of their own for each label, and repeats it.

    Every movement has a jolt of 2 g, which makes it a candidate for the fall detector.
    """
    rng, manifest, annotations = np.random.default_rng(0), [], []
    time_s = np.arange(0, MOVEMENT_S, 0.02)
    jolt = np.exp(-(((time_s - MOVEMENT_S / 2) / 0.1) ** 2))[:, None]
    folder.mkdir()
    for subject in range(subjects):
        name, movements = f"SIMULATED_s{subject}", {}
        for label in LABELS:
            gravity = Rotation.random(rng=rng).apply([0, 0, g])
            waves = np.sin(2 * np.pi * np.outer(time_s, rng.uniform(0.5, 3, 6)))
            jolted = np.concatenate([gravity, np.zeros(3)]) * (1 + jolt)
            movements[label] = jolted + rng.uniform(0, 1.5, 6) * waves
        order = rng.permutation(repeats * LABELS)
        values = rng.normal(np.vstack([movements[label] for label in order]), 0.05)
        units = ("acc", "m/s^2"), ("gyro", "rad/s")
        columns = [f"{kind}_{axis} ({unit})" for (kind, unit), axis in product(units, "xyz")]
        index = pd.Index(0.02 * np.arange(len(values)), name="time (s)")
        pd.DataFrame(values, index, columns).to_csv(folder / f"{name}.csv", float_format="%.4f")
        manifest.append((name, f"s{subject}", "", "imu", f"{name}.csv", True))
        for number, label in enumerate(order):
            annotations.append((name, number * MOVEMENT_S, (number + 1) * MOVEMENT_S, label))
    columns = ["recording", "subject", "label", "sensor", "path", "simulated"]
    pd.DataFrame(manifest, columns=columns).to_csv(folder / "manifest.csv", index=False)
    columns = ["recording", "start_s", "end_s", "label"]
    pd.DataFrame(annotations, columns=columns).to_csv(folder / "annotations.csv", index=False)


@pytest.fixture(scope="module")
def own_movements(tmp_path_factory):
    folder = tmp_path_factory.mktemp("movements") / "set"
    write_own_movements(folder)
    return folder


def with_truth(predicted, captures):
    """Give each of a stored model's rows the `truth` at its centre."""
    annotations = pd.read_csv(captures / "annotations.csv").set_index(["recording", "start_s"])
    centres_s = predicted[["start_s", "end_s"]].mean(axis=1)
    movements = zip(predicted["recording"], centres_s // MOVEMENT_S * MOVEMENT_S, strict=True)
    return predicted.assign(truth=annotations["label"].reindex(list(movements)).to_numpy())


@pytest.mark.parametrize(
    ("model", "floor_if_seen"), [("windows", 0.89), ("ridge", 0.97), ("fused_networks", 0.51)]
)
def test_annotations_that_tell_nothing_across_subjects_score_at_chance(
    tmp_path, own_movements, model, floor_if_seen
):
    rows, stored = run(tmp_path, own_movements, model, *TWO_FOLDS)
    accuracies = (rows["label"] == rows["predicted"]).groupby(rows["model"]).mean()
    assert accuracies.tolist() == pytest.approx([0.25] * len(accuracies), abs=0.15)

    # A leak would show: a model that has seen these people knows their movements.
    seen = with_truth(stored.predict(own_movements), own_movements)
    assert (seen["label"] == seen["truth"]).mean() > floor_if_seen


def test_a_detectors_alarms_are_right_by_chance_if_nobody_falls_like_another(
    tmp_path, own_movements
):
    half_of_falls = "evaluate.alarm={sensitivity: 0.5, tolerance_s: 1}"
    rows, stored = run(tmp_path, own_movements, "detector", *TWO_FOLDS, half_of_falls)
    alarmed = rows.query("predicted == 'fall'")
    assert (alarmed["label"] == "fall").mean() == pytest.approx(0.25, abs=0.15)

    # A leak would show: a detector that has seen these people alarms at their 16 falls alone.
    seen = with_truth(stored.predict(own_movements).query("alarm"), own_movements)
    assert seen["truth"].tolist() == ["fall"] * 16
