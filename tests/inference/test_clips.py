"""What a model of clips makes of more rest, and of a sensor that is not as it was in training."""

import json
from dataclasses import replace

import numpy as np
import pytest

import harflow
from harflow.inference.predictor import Predictor
from harflow.report.predictions import print_json, print_lines


def with_rest(stream, rest_s):
    count = round(rest_s * stream.rate_hz)
    values = np.pad(stream.values, [(count, count), (0, 0)], "edge")
    values += np.random.default_rng(0).normal(0, 0.02, values.shape) * (values == values[0])
    return replace(stream, values=values, time_s=np.arange(len(values)) / stream.rate_hz)


def clips(files, change=lambda stream: stream):
    return [list(map(change, harflow.read(file))) for file in sorted(files.glob("*.csv"))]


def test_rest_around_a_clip_leaves_it_one_row_with_the_same_answer(held_out):
    model, files, *_ = held_out("auto of clips")
    before = model.predict(clips(files))
    after = model.predict(clips(files, lambda stream: with_rest(stream, 9)))
    assert after["label"].equals(before["label"])
    assert after["probability"].to_numpy() == pytest.approx(before["probability"], abs=0.05)
    assert len(model.predict(clips(files, lambda stream: with_rest(stream, 20))[0])) > 1


def test_a_sensor_that_keeps_still_does_not_make_a_clip_long(held_out):
    model, files, *_ = held_out("auto of clips")
    acc, gyro, *_ = clips(files, lambda stream: with_rest(stream, 9))[0]
    noise = np.random.default_rng(0).normal(0, 0.01, gyro.values.shape)
    assert len(model.predict([acc, replace(gyro, values=noise)])) == 1


@pytest.mark.parametrize("recipe", ["auto of clips", "falls"])
def test_a_wrong_scale_is_marked_and_a_mark_suppresses_no_alarm(held_out, recipe, capsys):
    model, fall = held_out(recipe).model, clips(held_out(recipe).files)[0]
    as_it_is = model.predict(fall)
    assert not as_it_is["unfamiliar"].any()
    with pytest.warns(UserWarning, match="gravity differs from that in the training set"):
        rows = model.predict([replace(stream, values=1.5 * stream.values) for stream in fall])
    assert rows["unfamiliar"].all()

    weightless = model.card.streams["imu.acc"].model_copy(update={"levels": (0, 1)})
    card = model.card.model_copy(update={"streams": model.card.streams | {"imu.acc": weightless}})
    with pytest.warns(UserWarning, match="gravity differs from that in the training set"):
        rows = Predictor(replace(model.model, card=card), "").predict(fall)
    assert rows.equals(as_it_is.assign(unfamiliar=True))
    rows = rows[rows["alarm"]][:1]

    capsys.readouterr()
    print_json(rows)
    print_lines(rows)
    as_json, line = capsys.readouterr().out.splitlines()
    assert json.loads(as_json)["unfamiliar"] is True
    assert line.endswith("unfamiliar  FALL ALARM")
