import json

import numpy as np
import pytest
from support import editing, ground_truth, predictions, run_stages

from harflow.pipeline.adaptation import draw_examples
from harflow.simulate.dataset import write_dataset
from harflow.workspace.outputs import Published, Studied

AUTO = "recipe=auto", "train.models.detector=false", "train.models.ridge.compare_sensors=false"


def studies(folder, *assignments, until="study"):
    run_stages(folder, folder / "set", *AUTO, *assignments, until=until)
    return json.loads((folder / Studied.studies).read_text())


@pytest.mark.slow
def test_turning_costs_accuracy_unless_the_model_is_told_to_ignore_it(tmp_path):
    write_dataset(tmp_path / "set", ["acc"], subjects=4, rooms=1)
    results = studies(tmp_path, "studies.robustness=true")["robustness"]
    assert (
        results["as recorded"]["accuracy"]
        == predictions(tmp_path).eval("label == predicted").mean()
    )
    assert (
        results["turned by 180 degrees"]["unfamiliar"] > results["as recorded"]["unfamiliar"] + 0.5
    )
    results = studies(tmp_path, "studies.robustness=true", "frames.any_orientation=true")[
        "robustness"
    ]
    assert results["turned by 180 degrees"] == results["as recorded"]
    assert results["as recorded"]["accuracy"] > 0.9


@pytest.mark.slow
def test_a_missing_sensor_is_scored_as_the_model_without_it(tmp_path, captures):
    captures.rename(tmp_path / "set")
    settings = "studies.robustness=true", "train.models.ridge.compare_sensors=true"
    results = studies(tmp_path, *settings, "denoise.gyro=false")["robustness"]
    alone = predictions(tmp_path).query("model == 'ridge[only wifi]'")
    assert results["without imu"]["accuracy"] == alone.eval("label == predicted").mean()
    assert len(results) == 9


def test_examples_teach_a_rooms_own_labels_and_stay_out_of_the_headline(tmp_path):
    write_dataset(tmp_path / "set", ["acc"], subjects=3, rooms=2)
    with editing(tmp_path / "set/manifest.csv") as manifest:
        swapped = manifest["label"].replace({"sit": "pick_up", "pick_up": "sit"})
        manifest["label"] = swapped.where(manifest["environment"] == "room2", manifest["label"])
    run_stages(tmp_path, tmp_path / "set", *AUTO)
    headline = predictions(tmp_path)
    results = studies(tmp_path, "studies.adaptation=true", until="publish")["adaptation"]
    assert predictions(tmp_path).equals(headline)
    by_room = results["environment"]
    assert {count: row["examples"] for count, row in by_room.items()} == {"1": 1, "3": 2}
    assert by_room["3"]["before"]["accuracy"] == 0.5
    assert by_room["3"]["after"]["accuracy"] > 0.85
    assert list(results["subject"]) == ["1"]
    assert "3 (2.0 on average)" in (tmp_path / Published.report).read_text()


def test_the_learning_curve_ends_at_the_runs_own_score(tmp_path):
    write_dataset(tmp_path / "set", ["acc"], subjects=5, rooms=1)
    curve = studies(tmp_path, "studies.subjects=true")["subjects"]
    assert (list(curve["points"]), curve["last_gain_from"]) == (["1", "2", "4"], 2)
    assert (
        curve["points"]["4"]["accuracy"] == predictions(tmp_path).eval("label == predicted").mean()
    )
    assert list(studies(tmp_path, "studies.subjects=[3, 9]")["subjects"]["points"]) == ["3", "4"]
    assert studies(tmp_path, "studies.subjects=9")["subjects"] is None


@pytest.mark.parametrize("seed", range(3))
def test_no_recording_gives_an_example_and_is_scored_too(seed):
    labels = [*"aaaabbc", None, None]
    recordings = {"recording": list("012345678"), "label": labels, "end_s": 9.0}
    truth = ground_truth(recordings, [(name, n, n + 1, "d") for name in "78" for n in range(5)])
    examples, scored = draw_examples(truth, 3, np.random.default_rng(seed))
    assert examples["label"].value_counts().to_dict() == {"a": 3, "b": 1, "d": 3}
    assert sorted({*examples["recording"]} ^ {*scored}) == list("012345678")
