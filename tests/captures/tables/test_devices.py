"""The rows of several devices or people never become one stream."""

import numpy as np
import pytest
from motion import ACC, ACC_HEADINGS, GYRO, TIME_S, assert_streams, text_table, tumble
from samples import look

from harflow import InputError

OTHER = tumble(TIME_S, phase=2)["acc"]
IN_TURN = np.arange(1200).reshape(2, -1).T.ravel()
ORDERS = {
    "in turn": IN_TURN,
    "in batches": np.arange(1200).reshape(2, -1, 10).transpose(1, 0, 2).ravel(),
    "one after the other": np.arange(1200),
}


def two(heading, names, order=IN_TURN, second=OTHER, delay_s=0.004, readings=ACC_HEADINGS):
    time_s, values = np.r_[TIME_S, TIME_S + delay_s], np.vstack([ACC, second])
    header = f"time (s),{heading},{readings}" if heading else ""
    return text_table(header, time_s[order], np.repeat(names, 600)[order], values[order])


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("heading", ["device", "Sensor ID", "position"])
def test_devices_are_split_by_their_column(tmp_path, heading, order):
    capture, warnings = look(tmp_path, two(heading, ["Left", "Right"], ORDERS[order]))
    assert_streams(capture, {"left.acc": ACC, "right.acc": OTHER})
    assert capture.streams[1].time_s[0] == pytest.approx(0.004)
    assert "was split" in warnings


@pytest.mark.parametrize("heading", ["Gerät", ""])
def test_their_motion_shows_the_column_under_any_heading_or_none(tmp_path, heading):
    capture, _ = look(tmp_path, two(heading, [1, 2]), quantity="acc")
    assert_streams(capture, {"device_1.acc": ACC, "device_2.acc": OTHER})


def test_the_manifests_sensor_picks_one(tmp_path):
    capture, _ = look(tmp_path, two("device", ["left", "right"]), sensor="right")
    assert_streams(capture, {"right.acc": OTHER})


def test_a_column_may_name_each_rows_quantity(tmp_path):
    content = two("sensor", ["ACCELEROMETER", "GYROSCOPE"], second=GYRO, readings="x,y,z")
    assert_streams(look(tmp_path, content)[0], {"imu.acc": ACC, "imu.gyro": GYRO})


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("subject", "column 'subject' names 2 people"),
        ("username", "column 'username' names 2 people"),
        ("name", "column 'name' names 2 people"),
        ("User ID", "column 'user id' names 2 people"),
        ("device", "column 'device' names 2 devices or people, one after another"),
    ],
)
def test_people_and_devices_that_follow_each_other_are_refused(tmp_path, heading, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, two(heading, [7, 8], np.arange(1200), delay_s=12))


@pytest.mark.parametrize("columns", [[[1600, 1601], ["A", "A"]], [["S01", "S02"]]])
def test_people_without_headings_are_refused(tmp_path, columns):
    labels = np.repeat(columns, 300, axis=1).T
    with pytest.raises(InputError, match="column 1 has 2 values, which may be devices or people"):
        look(tmp_path, text_table("", labels, TIME_S, ACC), quantity="acc")


def test_a_number_after_the_time_is_an_activity_unless_the_clock_jumps_with_it(tmp_path):
    labels = np.repeat([1, 2], 300)
    assert_streams(look(tmp_path, text_table("", TIME_S, labels, ACC))[0], {"imu.acc": ACC})
    with pytest.raises(InputError, match="column 2 has 2 values"):
        look(tmp_path, text_table("", TIME_S + 600 * labels, labels, ACC))


@pytest.mark.parametrize("heading", ["activity", "position"])
def test_activities_that_follow_each_other_are_one_stream(tmp_path, heading):
    labels = np.repeat(["sit", "stand", "sit"], 200)
    content = text_table(f"time (s),{heading},{ACC_HEADINGS}", TIME_S, labels, ACC)
    assert_streams(look(tmp_path, content)[0], {"imu.acc": ACC})


@pytest.mark.parametrize("delay_s", [0, 0.004, 0.01])
def test_devices_in_turn_without_a_column_are_refused(tmp_path, delay_s):
    content = two("device", ["", ""], delay_s=delay_s).replace("device,", "").replace(",,", ",")
    with pytest.raises(InputError, match="2 devices in turn, and no column tells which"):
        look(tmp_path, content)


def test_a_devices_name_is_the_same_however_it_is_typed(tmp_path):
    content = two("device", ["Zoë", "right"]).replace("Zoë", "ZOE\u0308.", 5)
    assert_streams(look(tmp_path, content)[0], {"zoë.acc": ACC, "right.acc": OTHER})


def test_rows_of_the_same_minutes_are_two_devices_under_any_heading(tmp_path):
    time_s, names = 1.7e9 + np.tile(TIME_S, 2), np.repeat(["left", "right"], 600)
    content = text_table(f"time (s),Fuß,{ACC_HEADINGS}", time_s, names, np.vstack([ACC, OTHER]))
    assert_streams(look(tmp_path, content)[0], {"left.acc": ACC, "right.acc": OTHER})


@pytest.mark.parametrize(
    ("heading", "labels", "period_s"),
    [
        ("id", np.arange(600) % 10, 99),
        ("id", np.arange(600) // 20, 99),
        ("side", np.tile(np.repeat(["L", "R"], 6), 50), 99),
        ("type", np.repeat(["walk", "sit", "run"], 200), 4),
    ],
    ids=["place in a packet", "packet", "step", "trial"],
)
def test_a_label_of_one_devices_rows_splits_nothing(tmp_path, heading, labels, period_s):
    content = text_table(f"time (s),{heading},{ACC_HEADINGS}", TIME_S % period_s, labels, ACC)
    assert_streams(look(tmp_path, content)[0], {"imu.acc": ACC})
