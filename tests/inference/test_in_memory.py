"""A DataFrame or Streams must mean what their file does."""

from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from scipy.constants import g

import harflow

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIME = "time (s)"


@pytest.fixture(scope="module")
def model(held_out):
    return held_out("wiwehar").model


@pytest.fixture(scope="module")
def file(held_out):
    return next(held_out("wiwehar").files.glob("*sit.csv"))


@pytest.fixture
def table(file):
    return pd.read_csv(file, comment="#")


def assert_same_rows(predicted, expected):
    predicted, expected = (rows.drop(columns="recording") for rows in (predicted, expected))
    pd.testing.assert_frame_equal(predicted, expected, atol=1e-4)


def as_dates(table):
    return pd.Timestamp("2024-03-01 12:00", tz="Europe/Oslo") + pd.to_timedelta(table[TIME], "s")


def in_si_units(table):
    columns = table.filter(like="(g)").columns
    table[columns] *= g
    return table.rename(columns=lambda name: name.replace("(g)", "(m/s^2)"))


FORMS = {
    "as read": lambda table: table,
    "time as its index": lambda table: table.set_index(TIME),
    "dates as its index": lambda table: table.set_index(as_dates(table)).drop(columns=TIME),
    "a column of dates": lambda table: table.assign(time=as_dates(table)).drop(columns=TIME),
    "durations": lambda table: table.assign(**{TIME: pd.to_timedelta(table[TIME], "s")}),
    "an index left from a larger table": lambda table: table.set_axis(table.index * 3 + 7),
    "columns in another order": lambda table: table.iloc[:, ::-1],
    "a column of notes": lambda table: table.assign(note='he said, "no"'),
    "durations that are no clock": lambda table: pd.concat(
        [pd.to_timedelta(2 * table[TIME], "s").rename("latency"), table], axis=1
    ),
    "another unit": in_si_units,
    "nullable numbers": lambda table: table.convert_dtypes(),
    "text": lambda table: table.astype(str),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_dataframe_gets_the_answer_of_its_file(model, file, table, form):
    given = FORMS[form](table)
    before = given.copy()
    assert_same_rows(model.predict(given), model.predict(file))
    pd.testing.assert_frame_equal(given, before)


def test_a_dataframe_without_a_clock_takes_a_rate(model, file, table):
    rate_hz = harflow.read(file)[0].rate_hz
    predicted = model.predict(table.drop(columns=TIME), rate_hz=rate_hz)
    assert list(predicted["label"]) == list(model.predict(file)["label"])
    assert predicted["end_s"][0] == pytest.approx(len(table) / rate_hz, abs=0.01)


def test_streams_get_the_answer_of_their_files(model, file):
    files = [file, file.with_suffix(".dat")]
    streams = [stream for path in files for stream in harflow.read(path)]
    assert_same_rows(model.predict(streams), model.predict(files))


def test_streams_may_have_their_own_clock_unit_and_order_of_axes(model, file):
    acc = harflow.read(file)[0]
    given = replace(
        acc, time_s=acc.time_s + 1000, unit="g", values=acc.values[:, ::-1] / g, channels=(*"zyx",)
    )
    assert_same_rows(model.predict(given), model.predict(acc))


def test_a_list_may_mix_them_and_names_each_recording(model, file, table):
    predicted = model.predict([file, table, harflow.read(file)])
    assert list(predicted["recording"]) == [file.stem, "recording 1", "recording 2"]
    assert np.ptp(predicted["probability"]) < 1e-4


def test_recordings_in_memory_keep_their_order(model, file, table):
    predicted = model.predict([*harflow.read(file), table[: len(table) // 2]])
    assert predicted["end_s"][0] == pytest.approx(2 * predicted["end_s"][1], abs=0.01)


@pytest.mark.parametrize("order", [1, -1])
def test_an_unnamed_sensor_does_not_take_the_place_of_a_named_one(model, file, order):
    acc = harflow.read(file)[0]
    other = replace(harflow.read(next(file.parent.glob("*fall.csv")))[0], name="sensor.acc")
    with pytest.warns(
        UserWarning, match=r"left out: sensor\.acc is not one of the model's streams imu\.acc"
    ):
        assert_same_rows(model.predict([acc, other][::order]), model.predict(acc))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda table, acc: table[:0], "recording 1: the DataFrame is empty"),
        (lambda table, acc: pd.DataFrame(), "recording 1: the DataFrame is empty"),
        (lambda table, acc: table.drop(columns=TIME), "no time column.* the argument rate_hz"),
        (lambda table, acc: {"sit": table}, "cannot take a dict"),
        (lambda table, acc: table[TIME], "cannot take a Series"),
        (lambda table, acc: StringIO(table.to_csv()), "cannot take a StringIO"),
        (lambda table, acc: replace(acc, channels=(*"xZY",)), "lacks the channels y, z"),
        (
            lambda table, acc: replace(acc, values=acc.values[:, :2], channels=(*"xy",)),
            "lacks the channels z",
        ),
        (lambda table, acc: pd.DataFrame({"note": ["a", "b"]}), "recording 1: "),
        (lambda table, acc: table.to_numpy(), "cannot take a ndarray"),
        (lambda table, acc: [], "nothing to predict"),
        (lambda table, acc: None, "cannot take a NoneType"),
        (lambda table, acc: [acc, acc], "two streams have one name"),
        (lambda table, acc: replace(acc, unit="furlongs"), "'furlongs' is not a known unit"),
        (lambda table, acc: replace(acc, time_s=acc.time_s * 1000), "recording 1: "),
        (lambda table, acc: replace(acc, values=acc.values[:10]), "recording 1: "),
    ],
)
def test_what_cannot_be_a_recording_gets_a_message(model, file, table, make, message):
    with pytest.raises(harflow.InputError, match=message):
        model.predict(make(table, harflow.read(file)[0]))
