"""Timestamps as numbers, whose unit or form no heading tells."""

import numpy as np
import pytest
from motion import ACC, ACC_HEADINGS, TIME_S, assert_streams, text_table, tumble
from samples import look

ROWS = np.arange(600)


@pytest.mark.parametrize("first_ms", [0, 17 * 10**11])
@pytest.mark.parametrize("rate_hz", [800, 833, 1200])
def test_milliseconds_that_step_by_one_are_no_counter(tmp_path, rate_hz, first_ms):
    time_s = np.arange(3000) / rate_hz
    acc = tumble(time_s)["acc"]
    content = text_table(f"time,{ACC_HEADINGS}", first_ms + (time_s * 1000).astype(int), acc)
    assert_streams(look(tmp_path, content, rate_hz=rate_hz)[0], {"imu.acc": acc}, time_s)


@pytest.mark.parametrize("size", [10, 150])
def test_nor_are_those_of_a_batchs_arrival(tmp_path, size):
    content = text_table(f"time,{ACC_HEADINGS}", ROWS // size * size * 20 + ROWS % size, ACC)
    assert_streams(look(tmp_path, content, rate_hz=50)[0], {"imu.acc": ACC})


@pytest.mark.parametrize(
    ("date", "mark", "start_s"),
    [("20231114", "", 1_700_000_035), ("20231114", ".", 1_700_000_035), ("", ".", 80_035)],
)
def test_a_time_without_separators_turns_its_minutes(tmp_path, date, mark, start_s):
    seconds = 55 + ROWS // 50
    stamps = [
        f"{date}22{13 + second // 60}{second % 60:02}{mark}{row % 50 * 20:03}"
        for row, second in zip(ROWS, seconds, strict=True)
    ]
    capture, _ = look(tmp_path, text_table(f"time,{ACC_HEADINGS}", stamps, ACC))
    np.testing.assert_allclose(capture.streams[0].time_s, TIME_S, atol=0.005)
    assert capture.start_s == pytest.approx(start_s, abs=0.005)


def test_a_pause_from_60_s_to_100_s_is_no_such_time(tmp_path):
    time_s = TIME_S + 40 * (TIME_S >= 6)
    capture, _ = look(tmp_path, text_table(f"time,{ACC_HEADINGS}", 54 + time_s, ACC))
    assert_streams(capture, {"imu.acc": ACC}, time_s)


@pytest.mark.parametrize(
    ("headings", "per_s"),
    [("sec,usec", 10**6), ("stamp.sec,stamp.nanosec", 10**9), ("time (s),millis", 1000)],
)
def test_seconds_and_their_fraction_in_two_columns_are_added(tmp_path, headings, per_s):
    columns = 1_700_000_000 + ROWS // 50, ROWS % 50 * per_s // 50
    capture, warnings = look(tmp_path, text_table(f"{headings},{ACC_HEADINGS}", *columns, ACC))
    assert_streams(capture, {"imu.acc": ACC})
    assert (capture.start_s, warnings) == (1.7e9, "")


@pytest.mark.parametrize("title", ["Acquisition frequency:\t50", "Sampling Frequency = 50.0"])
def test_a_rate_in_the_title_needs_no_unit(tmp_path, title):
    assert_streams(look(tmp_path, text_table(f"{title}\n{ACC_HEADINGS}", ACC))[0], {"imu.acc": ACC})
