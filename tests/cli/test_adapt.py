from collections import Counter

import pandas as pd
import pytest
from support import editing, keep_rows, scored, shell, unpack_released
from trained import export

import harflow
from harflow.core.warnings import collect_warnings
from harflow.inference.adaptation import Adapter
from harflow.inference.predictor import Predictor
from harflow.simulate.dataset import write_dataset

SWAP = {"sit": "pick_up", "pick_up": "sit"}


def people(folder, seed, names=SWAP):
    """Clips of two new people, whose labels are not those that the models learned."""
    write_dataset(folder, ["acc"], subjects=2, rooms=1, seed=seed)
    with editing(folder / "manifest.csv") as manifest:
        manifest["label"] = manifest["label"].replace(names)
    return folder


def adapt(model, folder):
    with model.model.activate():
        adapter = Adapter(model, folder)
        for recording in adapter.recordings:
            adapter.add(recording)
        return Predictor(adapter.finish(), "adapted")


def accuracy(model, folder):
    return scored(model, folder).scores.headline.pooled["accuracy"]


def test_the_command_writes_a_model_that_has_learned_the_examples(held_out, tmp_path):
    original = held_out("auto of clips").model
    file = export(original, tmp_path)
    before = file.read_bytes()
    examples, others = people(tmp_path / "examples", 7), people(tmp_path / "others", 8)
    keep_rows(examples / "manifest.csv", "label != 'fall'")
    next(examples.glob("s01/*walk.csv")).write_text("damaged")
    process = shell("harflow", "adapt", examples, "--model", file, "--out", "new", cwd=tmp_path)
    assert process.stdout.splitlines() == [
        "Adapted  pick_up (2), sit (2), walk (1)",
        "Kept     fall",
        "Model    new",
    ]
    assert "an example was left out: s01/SIMULATED_s01_room1_walk.csv" in process.stderr
    assert file.read_bytes() == before

    model = harflow.load_model(tmp_path / "new")
    assert (accuracy(original, others), accuracy(model, others)) == (0.5, 1)
    assert model.predict(others)["alarm"].equals(original.predict(others)["alarm"])
    assert model.model.probe is not None
    assert scored(model, examples).scores.optimistic


def test_a_model_of_the_first_release_is_adapted(tmp_path):
    model = harflow.load_model(unpack_released("format_1/multisensory", tmp_path / "old"))
    adapted = adapt(model, people(tmp_path / "examples", 7))
    adapted = harflow.load_model(export(adapted, tmp_path), plugins=tmp_path.glob("old/*.py"))
    others = people(tmp_path / "others", 8)
    assert accuracy(adapted, others) >= accuracy(model, others) + 0.25
    (unknown,) = [text for text in scored(model, others).warnings if "does not list" in text]
    assert unknown in scored(adapted, others).warnings

    keep_rows(others / "manifest.csv", "label == 'sit'")
    with pytest.raises(harflow.InputError, match="examples of two classes"):
        adapt(model, others)


def test_examples_at_a_wrong_scale_get_a_warning_and_so_does_their_score(held_out, tmp_path):
    model = held_out("auto of clips").model
    for file in people(tmp_path, 7).glob("*/*.csv"):
        table = pd.read_csv(file, comment="#")
        table[table.filter(like="(g)").columns] *= 1.6
        table.to_csv(file, index=False)
    with collect_warnings() as caught:
        adapt(model, tmp_path)
    assert any(
        "gravity differs from that in the training set" in warning.text for warning in caught
    )
    assert "100 % of the predictions are unfamiliar" in " ".join(
        scored(model, tmp_path).scores.caveats
    )


def test_a_model_of_annotated_recordings_learns_from_annotations(held_out, tmp_path):
    model = held_out("auto").model
    for seed in 7, 8:
        write_dataset(tmp_path / str(seed), ["acc"], 2, 1, seed, "routine", duration_s=50)
        with editing(tmp_path / f"{seed}/annotations.csv") as annotations:
            annotations["label"] = annotations["label"].replace({"walk": "sit", "sit": "walk"})
    adapted = adapt(model, tmp_path / "7")
    assert accuracy(model, tmp_path / "8") < 0.8 < 0.9 < accuracy(adapted, tmp_path / "8")


@pytest.mark.parametrize("recipe", ["auto", "auto of clips"])
def test_an_annotation_without_samples_is_no_example(held_out, tmp_path, recipe):
    write_dataset(tmp_path, ["acc"], 1, 1, 7, "routine", duration_s=50)
    with editing(tmp_path / "annotations.csv") as annotations:
        labels = Counter(annotations["label"])
        annotations.loc[len(annotations)] = annotations.iloc[-1]
        annotations.loc[len(annotations) - 1, ["start_s", "end_s", "label"]] = "900", "910", "wave"
    model = held_out(recipe).model
    with model.model.activate():
        adapter = Adapter(model, tmp_path)
        for recording in adapter.recordings:
            adapter.add(recording)
    assert adapter.counts == labels


@pytest.mark.parametrize(
    ("recipe", "column", "value", "message"),
    [
        ("falls", "label", "sit", "is only a fall detector"),
        ("auto of clips", "label", "Pick up", "'Pick up' is spelt 'pick_up' in the model"),
        (
            "auto of clips",
            "sensor",
            "ankle",
            "cannot learn from any recording .* not one of the model's",
        ),
    ],
)
def test_what_cannot_be_adapted_is_refused(held_out, tmp_path, recipe, column, value, message):
    with editing(people(tmp_path, 7) / "manifest.csv") as manifest:
        manifest[column] = value
    with pytest.raises(harflow.InputError, match=message):
        adapt(held_out(recipe).model, tmp_path)
