import json

import numpy as np
import pandas as pd
import pytest
from support import keep_rows, predictions, run_stages, scored
from trained import export

import harflow
from harflow.inference.adaptation import Adapter
from harflow.inference.predictor import Predictor
from harflow.simulate.dataset import write_dataset

HELD = {"fist": [0, 0, 0], "one": [1, 0.2, 0], "two": [1, 1, 0.3], "open": [1, 1, 1]}


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """Held gestures that differ only in their levels, on wrists that differ far more.

    It gives a model that has not seen s3, their folder, and their fold's predictions.
    """
    folder, rng, rows = tmp_path_factory.mktemp("clips"), np.random.default_rng(0), []
    for subject in "s0", "s1", "s2", "s3":
        (folder / subject).mkdir()
        offsets, gains = rng.uniform(0, 9, 3), rng.uniform(0.5, 2, 3)
        for number, label in enumerate(2 * list(HELD)):
            volts = offsets + gains * rng.normal(HELD[label], 0.02, (100, 3))
            table = pd.DataFrame(volts, pd.Index(np.arange(100) / 50, name="time (s)"), [*"abc"])
            path = f"{subject}/{subject}_{number}.csv"
            table.add_prefix("node ").to_csv(folder / path)
            rows.append((f"{subject}_{number}", subject, label, path, "raw", True))
    columns = ["recording", "subject", "label", "path", "quantity", "simulated"]
    manifest = pd.DataFrame(rows, columns=columns)
    manifest.to_csv(folder / "manifest.csv", index=False)
    run_stages(folder / "work", folder, "recipe=gesture")
    fold = predictions(folder / "work")
    keep_rows(folder / "manifest.csv", "subject != 's3'")
    run_stages(folder / "work", folder, "recipe=gesture", until="train")
    (folder / "work/params.yaml").touch()
    new = manifest.query("subject == 's3'").replace({"path": {"s3/": ""}}, regex=True)
    new.to_csv(folder / "s3/manifest.csv", index=False)
    return harflow.load_model(export(harflow.load_model(folder / "work"), folder)), folder, fold


def test_held_gestures_are_told_apart_by_their_levels(clips):
    *_, fold = clips
    assert list(fold["predicted"]) == list(fold["label"])


def test_a_new_person_is_standardised_as_in_their_fold_whoever_else_is_predicted(clips):
    model, folder, fold = clips
    expected = fold.query("subject == 's3'")["p_one"].tolist()
    tables = [pd.read_csv(file) for file in sorted(folder.glob("s3/s3*.csv"))]
    for predicted in (
        model.predict([folder, folder / "s3"])[-8:],
        model.predict(tables, quantity="raw"),
        scored(model, folder / "s3").predictions,
    ):
        assert predicted["p_one"].tolist() == pytest.approx(expected, abs=1e-4)


def test_a_lone_clip_gets_a_warning_until_the_model_is_adapted(clips, recwarn):
    model, folder, _ = clips
    with pytest.warns(UserWarning, match="too few of a person's recordings .* harflow adapt"):
        model.predict(folder / "s3/s3_1.csv")
    with model.model.activate():
        adapter = Adapter(model, folder / "s3")
        list(map(adapter.add, adapter.recordings))
        adapted = Predictor(adapter.finish(), "adapted")
    files = sorted(folder.glob("s3/s3*.csv"))
    assert [adapted.predict(file)["label"].item() for file in files] == 2 * list(HELD)
    assert not [warning for warning in recwarn if "too few" in str(warning.message)]


def test_a_bracelet_may_be_put_on_anew_for_each_long_annotated_recording(tmp_path):
    """The simulated one is. This scores 0.922, and 0.693 with both recordings taken together."""
    write_dataset(tmp_path / "set", ["raw"], subjects=4, scene="gestures")
    run_stages(tmp_path, tmp_path / "set", "recipe=gesture", "train.models.fused.fusion={}")
    assert json.loads((tmp_path / "reports/metrics.json").read_text())["accuracy"] > 0.91
