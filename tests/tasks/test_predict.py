import shutil
from base64 import b64encode
from threading import Event

import numpy as np
import pandas as pd
import pytest
from mlflow.exceptions import MlflowException
from support import ONE_MODEL, keep_rows, predictions, run_stages

import harflow
from harflow.captures import tail
from harflow.captures.capture import ReadOptions
from harflow.captures.formats import read_capture
from harflow.inference import watch
from harflow.inference.incremental import IncrementalPredictor
from harflow.simulate import routines, sensors
from harflow.simulate.body import Person
from harflow.simulate.dataset import write_dataset
from harflow.simulate.room import Room
from harflow.tracking.serving import ServedModel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ONE_SVM = "train.models.robust=false", "train.models.selected=false"
BRIEF = "train.models.bilstm.grid={epochs: 3, units: 8, context_s: 8}", "train.models.windows=false"
# The settings, and the kinds, scene and length of what is simulated.
RECIPES = {
    "wiwehar": ([ONE_MODEL], ["csi", "acc"], "clips", None),
    "auto": (["train.models.ridge.grid.most_features=400"], ["acc"], "routine", 50),
    "falldefi": (ONE_SVM, ["csi"], "home", 35),
    "continuous": (BRIEF, ["acc"], "routine", 50),
    "multisensory": (
        ["train.models.knn=false", "train.models.decisions=false"],
        ["acc"],
        "home",
        40,
    ),
}


@pytest.fixture(scope="module")
def held_out(tmp_path_factory):
    """For a recipe: a model that has not seen s03, their files alone, and their fold's rows."""
    made = {}

    def make(recipe):
        if recipe == "continuous":
            pytest.importorskip("torch", reason="needs the extra 'deep'")
        if recipe not in made:
            settings, kinds, scene, duration_s = RECIPES[recipe]
            folder = tmp_path_factory.mktemp(recipe)
            write_dataset(folder / "set", kinds, 3, 1, scene=scene, duration_s=duration_s)
            settings = f"recipe={recipe}", *settings
            run_stages(folder, folder / "set", *settings)
            fold = predictions(folder).query("subject == 's03'")
            for sheet in (folder / "set").glob("*.csv"):
                keep_rows(sheet, "~recording.str.contains('s03')")
            run_stages(folder, folder / "set", *settings, until="train")
            (folder / "params.yaml").touch()
            files = shutil.move(folder / "set/s03", tmp_path_factory.mktemp("new") / "s03")
            made[recipe] = harflow.load_model(folder), files, fold
        return made[recipe]

    return make


@pytest.mark.parametrize("recipe", RECIPES)
def test_raw_files_of_a_new_subject_get_what_their_fold_predicted(held_out, recipe):
    model, files, fold = held_out(recipe)
    found = model.predict(sorted(files.iterdir()))
    # A fold's rows are cut where the truth changes.
    both = found.merge(fold, on=["recording", "start_s"], suffixes=("", " in fold"))
    assert len(both) == len(found) >= fold["recording"].nunique()
    assert list(both["label"]) == list(both["predicted"])
    for label in model.classes:
        np.testing.assert_allclose(both[f"p_{label}"], both[f"p_{label} in fold"], atol=1e-6)


def test_one_sensor_is_enough_and_a_wrong_one_or_a_slow_one_gets_a_message(held_out, tmp_path):
    model, files, _ = held_out("wiwehar")
    fall = next(files.glob("*fall.csv"))
    assert list(model.predict(fall)[["label", "alarm"]].iloc[0]) == ["fall", True]

    lines = fall.read_text().splitlines(keepends=True)
    (tmp_path / "slow.csv").write_text("".join(lines[:2] + lines[2::40]))
    with pytest.raises(harflow.InputError, match=r"slow.csv: imu.\w+ comes at 10 Hz, too slow"):
        model.predict(tmp_path / "slow.csv")
    with pytest.raises(harflow.InputError, match=r"holds imu.acc, and the model takes only wifi"):
        held_out("falldefi")[0].predict(fall)
    with pytest.raises(harflow.InputError, match="does not exist"):
        model.predict(tmp_path / "absent")


def test_a_request_is_answered_from_its_own_bytes(held_out):
    model, files, _ = held_out("wiwehar")
    paths = sorted(files.glob("*walk*"))
    contents = [b64encode(path.read_bytes()).decode() for path in paths]
    request = pd.DataFrame({"name": [f"../{path.name}" for path in paths], "content": contents})
    pd.testing.assert_frame_equal(ServedModel(model).predict(request), model.predict(paths))
    with pytest.raises(MlflowException, match="it is empty"):
        ServedModel(model).predict(pd.DataFrame({"name": [str(paths[0])], "content": [""]}))


def growing(source, target, parts):
    content = source.read_bytes()
    for end in np.linspace(0, len(content), parts + 1).astype(int)[1:]:
        with target.open("ab") as file:
            file.write(content[file.tell() : end])
        yield


@pytest.mark.parametrize("sensor", [sensors.WIFI, sensors.IMU, sensors.FMCW, sensors.UWB], ids=str)
def test_a_growing_file_gives_every_sample_once_at_its_time(sensor, tmp_path, monkeypatch):
    rng, options = (
        np.random.default_rng(0),
        ReadOptions(rate_hz=sensor.options()["rate_hz"] or None),
    )
    body, _ = routines.follow([routines.walking(4)], Person(), 3, rng)
    (whole := tmp_path / "whole").write_bytes(
        b"".join(sensor.capture(body, Room.random(rng), 3, rng))
    )
    monkeypatch.setattr(tail, "_MOST_BYTES", whole.stat().st_size // 4)
    monkeypatch.setattr(tail, "_OVERLAP_BYTES", whole.stat().st_size // 20)
    reader, parts = tail.TailReader(tmp_path / "growing", options), []
    for _ in growing(whole, tmp_path / "growing", 11):
        parts.append(reader.new_samples()[0])
        assert len(reader._last) <= tail._MOST_BYTES
    expected = read_capture(whole, options).streams[0]
    for field in ("time_s", "values"):
        found = np.concatenate([getattr(part, field) for part in parts])
        np.testing.assert_allclose(found, getattr(expected, field), atol=1e-6)


@pytest.mark.parametrize(
    ("recipe", "source", "suffix"),
    [(recipe, recipe, "dat" if recipe == "falldefi" else "csv") for recipe in list(RECIPES)[1:]]
    + [pytest.param("wiwehar", "multisensory", "csv", id="a model of clips")],
)
def test_watch_agrees_with_predict(held_out, recipe, source, suffix, tmp_path):
    model, file = held_out(recipe)[0], min(held_out(source)[1].glob(f"*.{suffix}"))
    reader, watcher = (
        tail.TailReader(tmp_path / "now", ReadOptions()),
        IncrementalPredictor(model, file.stem),
    )
    parts = []
    for _ in growing(file, tmp_path / "now", 9):
        watcher.add(reader.new_samples())
        parts.append(watcher.rows())
    assert any(map(len, parts))
    found, expected = (
        pd.concat(filter(len, [*parts, watcher.rows(ended=True)])),
        model.predict(file),
    )
    assert len(expected) > 5
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected, atol=0.01)


def test_watch_ends_with_the_whole_clip_or_says_what_is_wrong(held_out, tmp_path):
    model, files, _ = held_out("wiwehar")
    file = next(files.glob("*fall.dat"))
    found = pd.concat(watch.watch(model, file, ReadOptions(), 0, Event()))
    pd.testing.assert_frame_equal(found, model.predict(file))
    (tmp_path / "notes.txt").write_text("no samples\n")
    with pytest.raises(harflow.InputError, match="holds no samples"):
        list(watch.watch(model, tmp_path / "notes.txt", ReadOptions(), 0, Event()))
