from threading import Event

import pandas as pd
import pytest
from support import growing
from trained import RECIPES

import harflow
from harflow.captures import tail
from harflow.captures.capture import ReadOptions
from harflow.inference.incremental import IncrementalPredictor
from harflow.inference.watch import watch_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("recipe", "source", "suffix"),
    [(recipe, recipe, "dat" if recipe == "falldefi" else "csv") for recipe in list(RECIPES)[1:]]
    + [pytest.param("wiwehar", "multisensory", "csv", id="a model of clips")],
)
def test_watch_agrees_with_predict(held_out, recipe, source, suffix, tmp_path):
    model, file = held_out(recipe).model, min(held_out(source).files.glob(f"*.{suffix}"))
    reader = tail.TailReader(tmp_path / "now", ReadOptions())
    incremental = IncrementalPredictor(model, file.stem)
    parts = []
    with model.model.activate():
        for _ in growing(file, tmp_path / "now", 9):
            incremental.add(reader.new_samples())
            parts.append(incremental.new_rows())
        assert any(map(len, parts))
        predicted = pd.concat(filter(len, [*parts, incremental.new_rows(ended=True)]))
    expected = model.predict(file)
    assert len(expected) > 5
    pd.testing.assert_frame_equal(predicted.reset_index(drop=True), expected, atol=0.01)


def test_watch_ends_with_the_whole_clip_or_says_what_is_wrong(held_out, tmp_path):
    model, files, *_ = held_out("wiwehar")
    file = next(files.glob("*fall.dat"))
    predicted = pd.concat(watch_file(model, file, ReadOptions(), 0, Event()))
    pd.testing.assert_frame_equal(predicted, model.predict(file))
    (tmp_path / "notes.txt").write_text("no samples\n")
    with pytest.raises(harflow.InputError, match="holds no samples"):
        list(watch_file(model, tmp_path / "notes.txt", ReadOptions(), 0, Event()))
