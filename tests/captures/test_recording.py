"""The files of one recording inform each other: of their start, and of a gyroscope's unit."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from motion import ACC, ACC_HEADINGS, GYRO, TIME_S, text_table

from harflow.captures.capture import ReadOptions
from harflow.captures.recording import Source, read_recording


def read(folder, *files):
    """Each file is its content and its options."""
    sources = []
    for number, (content, options) in enumerate(files):
        (folder / str(number)).write_text(content)
        sources.append(Source(str(number), folder / str(number), ReadOptions(**options)))
    return read_recording(sources)


def dated(start, format_):
    stamps = [f"{start + timedelta(seconds=seconds):{format_}}" for seconds in TIME_S]
    return text_table(f"time,{ACC_HEADINGS}", stamps, ACC)


@pytest.mark.parametrize("format_", ["%d/%m/%Y %H:%M:%S.%f", "%H:%M:%S.%f"])
@pytest.mark.parametrize("start", [datetime(2024, 4, 3, 10), datetime(2024, 4, 25, 23, 59, 55)])
@pytest.mark.parametrize("offset_s", [0, 10])
def test_sensors_that_start_ten_seconds_apart_stay_so(tmp_path, format_, start, offset_s):
    later = dated(start + timedelta(seconds=10), format_), {"sensor": "wrist", "offset_s": offset_s}
    data = read(tmp_path, (dated(start, format_), {"sensor": "hip"}), later)
    assert [stream.time_s[0] for stream in data.streams] == [0, 10]


def test_a_date_that_reads_two_ways_is_still_one_day(tmp_path):
    morning, format_ = datetime(2024, 3, 4, 8), "%d/%m/%Y %H:%M:%S.%f"
    unix = text_table(f"time (s),{ACC_HEADINGS}", 1_709_539_200 + TIME_S, ACC)
    evening = dated(morning + timedelta(hours=13), format_), {"sensor": "wrist"}
    for first in dated(morning, format_), unix:
        data = read(tmp_path, (first, {}), evening)
        assert [stream.time_s[0] for stream in data.streams] == [0, 13 * 3600]


def test_a_wall_clock_meets_unix_time_by_its_zone(tmp_path):
    unix = text_table(f"time (s),{ACC_HEADINGS}", 1.7e9 + TIME_S, ACC)
    wall = dated(datetime(2023, 11, 14, 17, 13, 23), "%Y-%m-%d %H:%M:%S.%f")
    data = read(tmp_path, (unix, {}), (wall, {"sensor": "wrist", "timezone": "America/New_York"}))
    assert [stream.time_s[0] for stream in data.streams] == [0, 3]


@pytest.mark.parametrize("order", [1, -1])
def test_another_files_tilt_shows_a_gyroscopes_unit(tmp_path, order):
    acc = text_table(f"time (s),{ACC_HEADINGS}", TIME_S, ACC), {}
    gyro = text_table("time (s),gx,gy,gz", TIME_S, np.degrees(GYRO)), {}
    data = read(tmp_path, *[acc, gyro][::order])
    np.testing.assert_allclose(data.streams[1].values, GYRO, atol=1e-6)
    assert (data.rejected, data.left_out) == ({}, {})


def test_the_tilt_of_another_sensor_shows_nothing(tmp_path):
    acc = text_table(f"time (s),{ACC_HEADINGS}", TIME_S, ACC), {"sensor": "hip"}
    data = read(tmp_path, acc, (text_table("time (s),gx,gy,gz", TIME_S, GYRO), {"sensor": "wrist"}))
    assert [stream.name for stream in data.streams] == ["hip.acc"]
    assert "Add a unit column" in data.left_out["wrist.gyro"] == data.rejected[1]
