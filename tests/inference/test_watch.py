import pickle
from dataclasses import replace
from functools import partial
from itertools import pairwise
from threading import Event
from types import SimpleNamespace

import devices
import numpy as np
import pandas as pd
import pytest
from support import chunks

import harflow
from harflow.captures.capture import ReadOptions
from harflow.captures.feeds import GrowingFile
from harflow.captures.tail import TailReader
from harflow.evaluation.segment_metrics import merge_adjacent
from harflow.inference.incremental import IncrementalPredictor
from harflow.inference.watch import watch_feed

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def watched(model, file, parts_of_file):
    """Every row, with the time up to which samples had come when it was given."""
    reader = TailReader(file.name, ReadOptions())
    incremental = IncrementalPredictor(model, file.stem, file.name)
    parts, now_s = [], 0
    with model.model.activate():
        for chunk in parts_of_file:
            reader.add(chunk)
            samples = reader.new_samples() if parts or len(reader.unread) > 2000 else []
            now_s = max([now_s, *(stream.end_s for stream in samples)])
            incremental.add(samples)
            parts += [incremental.new_rows().assign(given_s=now_s)] if samples else []
        assert any(map(len, parts))
        parts.append(incremental.new_rows(ended=True).assign(given_s=now_s))
    return pd.concat(filter(len, parts), ignore_index=True)


@pytest.mark.parametrize(
    ("recipe", "source", "suffix"),
    [
        (recipe, recipe, "dat" if recipe == "falldefi" else "csv")
        for recipe in ["auto", "falldefi", "continuous", "multisensory"]
    ]
    + [pytest.param("wiwehar", "multisensory", "csv", id="a model of clips")],
)
def test_watch_agrees_with_predict(held_out, recipe, source, suffix):
    model, file = held_out(recipe).model, min(held_out(source).files.glob(f"*.{suffix}"))
    expected = model.predict(file)
    assert len(expected) > 5
    predicted = watched(model, file, chunks(file.read_bytes(), 9)).drop(columns="given_s")
    pd.testing.assert_frame_equal(predicted, expected, atol=0.01)


@pytest.mark.parametrize("recipe", ["falls", "auto with falls", "auto of clips"])
def test_a_worn_sensors_alarm_comes_once_and_within_four_seconds(held_out, recipe):
    model, source = held_out(recipe).model, held_out("falls")
    file = min(source.files.glob("*.csv"))
    falls = source.fold.query("recording == @file.stem and label == 'fall'")
    falls_s = merge_adjacent(falls, "label")[["start_s", "end_s"]].to_numpy()
    acc = harflow.read(file)[0]
    parts = (acc.between(*span_s) for span_s in falls_s)
    impacts_s = [part.time_s[np.linalg.norm(part.values, axis=1).argmax()] for part in parts]
    assert len(impacts_s) == 1

    # The file grows every half second around the fall, and every five seconds elsewhere.
    times_s = np.arange(0, acc.end_s, 0.5)
    times_s = times_s[(abs(times_s - impacts_s[0]) < 10) | (times_s % 5 == 0)]
    content = file.read_bytes()
    edges = [*(times_s / acc.end_s * len(content)).astype(int), len(content)]
    rows = watched(model, file, [content[first:stop] for first, stop in pairwise(edges)])
    assert list(rows["given_s"][rows["alarm"]] - impacts_s) == [pytest.approx(3, abs=0.7)]
    np.testing.assert_allclose(rows["start_s"][1:], rows["end_s"][:-1])
    expected = model.predict(file)
    for table in rows, expected:
        alarms = table[table["alarm"]]
        assert all(
            (alarms["start_s"] < np.add(impacts_s, 0.3))
            & (alarms["end_s"] > np.add(impacts_s, -0.3))
        )
    if recipe == "falls":
        pd.testing.assert_frame_equal(rows.drop(columns="given_s"), expected, atol=0.01)


def test_watch_ends_with_the_whole_clip_or_says_what_is_wrong(held_out, tmp_path):
    model, files, *_ = held_out("wiwehar")
    file = next(files.glob("*fall.dat"))
    predicted = pd.concat(watch_feed(model, GrowingFile(file), ReadOptions(), Event(), 0))
    pd.testing.assert_frame_equal(predicted, model.predict(file))
    (tmp_path / "notes.txt").write_text("no samples\n")
    with pytest.raises(harflow.InputError, match="holds no samples"):
        list(watch_feed(model, GrowingFile(tmp_path / "notes.txt"), ReadOptions(), Event(), 0))


@pytest.mark.parametrize("recipe", ["falls", "auto with falls"])
def test_each_of_many_falls_alarms_once_and_nothing_piles_up(held_out, recipe):
    """A minute and a half with one fall, again and again, and with one gap of an hour."""
    model = held_out(recipe).model
    acc = devices.at_rate(harflow.read(min(held_out("falls").files.glob("*.csv")))[0], 25)
    incremental = IncrementalPredictor(model, "day", "day")
    n_alarms, sizes = [], []
    with model.model.activate():
        for repeat in range(12):
            shifted = replace(acc, time_s=acc.time_s + 90 * repeat + 3600 * (repeat > 5))
            n_alarms.append(0)
            for rows in slice(1), slice(1, 2), slice(2, None):
                incremental.add([shifted.rows(rows)])
                n_alarms[-1] += sum(incremental.new_rows().get("alarm", []))
            held = vars(incremental) | {"predictor": None, "_detector": None}
            sizes.append(len(pickle.dumps([held, incremental._detector.fall_scores])))
    assert n_alarms == [1] * 12
    assert max(sizes[6:]) <= 1.05 * max(sizes[:6])


@pytest.mark.parametrize("fault", ["zeros", "single samples", "a low rate"])
def test_a_bad_stretch_does_not_end_the_watch(held_out, fault, monkeypatch):
    monkeypatch.setattr("harflow.inference.watch._POLL_S", 0)
    model, files, *_ = held_out("falls")
    acc = devices.at_rate(harflow.read(min(files.glob("*.csv")))[0], 50)
    bad_s = {"zeros": np.arange(0, 100, 0.02), "single samples": [30, 75]}.get(fault)
    bad_s = np.arange(0, 200, 0.2) if bad_s is None else np.array(bad_s)
    bad = np.zeros((len(bad_s), 3)) if fault == "zeros" else acc.values[: len(bad_s)]
    first = np.column_stack([acc.time_s, acc.values])[:150]
    blocks = [first, *np.array_split(np.column_stack([3 + bad_s, bad]), min(len(bad), 10))]
    blocks += np.array_split(np.column_stack([4 + bad_s[-1] + acc.time_s, acc.values]), 9)
    texts = [pd.DataFrame(block).to_csv(header=False, index=False).encode() for block in blocks]
    texts[0] = b"time (s),acc_x (m/s^2),acc_y (m/s^2),acc_z (m/s^2)\n" + texts[0]
    feed = SimpleNamespace(name="stdin", has_ended=False, read=partial(next, iter(texts), b""))
    events = list(watch_feed(model, feed, ReadOptions(), Event(), idle_s=0.5))
    tables = [event for event in events if isinstance(event, pd.DataFrame) and len(event)]
    assert pd.concat(tables)["alarm"].sum() == 1
