"""Timestamps as text, against the standard library's calendar and time zones."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from motion import ACC, ACC_HEADINGS, TIME_S, assert_streams, text_table
from samples import look

import harflow
from harflow.captures.read_options import parse_read_options

BERLIN = ZoneInfo("Europe/Berlin")
ISO = "%Y-%m-%d %H:%M:%S.%f"
SPRING, AUTUMN = (datetime(2024, *day, 0, 59, 55, tzinfo=UTC) for day in ((3, 31), (10, 27)))


def dated(start, format_=ISO, zone=UTC, time_s=TIME_S):
    moments = [(start + timedelta(seconds=seconds)).astimezone(zone) for seconds in time_s]
    return text_table(f"time,{ACC_HEADINGS}", [f"{moment:{format_}}" for moment in moments], ACC)


@pytest.mark.parametrize("day", [3, 25])
@pytest.mark.parametrize(
    "format_", ["%d/%m/%Y %H:%M:%S.%f", "%d.%m.%y %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p"]
)
def test_a_pause_of_thirteen_hours_is_kept(tmp_path, format_, day):
    time_s = TIME_S + 13 * 3600 * (TIME_S >= 6)
    start = datetime(2024, 4, day, 20, tzinfo=UTC)
    capture, _ = look(tmp_path, dated(start, format_, time_s=time_s))
    assert_streams(capture, {"imu.acc": ACC}, time_s)
    assert capture.start_s == start.timestamp()


@pytest.mark.parametrize("start", [SPRING, AUTUMN], ids=["spring", "autumn"])
def test_a_change_of_summer_time_takes_no_time(tmp_path, start):
    capture, warnings = look(tmp_path, dated(start, zone=BERLIN), timezone="Europe/Berlin")
    assert_streams(capture, {"imu.acc": ACC})
    assert (capture.start_s, warnings) == (start.timestamp(), "")
    assert "summer time" in look(tmp_path, dated(start, zone=BERLIN))[1]


@pytest.mark.parametrize("start", [SPRING, AUTUMN], ids=["spring", "autumn"])
def test_nor_does_it_in_a_time_of_day_that_has_a_zone(tmp_path, start):
    content = dated(start, "%H:%M:%S.%f", BERLIN)
    assert_streams(look(tmp_path, content, timezone="Europe/Berlin")[0], {"imu.acc": ACC})


def test_a_device_that_ignores_summer_time_runs_straight_on(tmp_path):
    content = dated(SPRING, zone=ZoneInfo("Etc/GMT-1"))
    assert_streams(look(tmp_path, content, timezone="Europe/Berlin")[0], {"imu.acc": ACC})


@pytest.mark.parametrize("zone", ["%z", " %Z", " Europe/Berlin", "%z[Europe/Berlin]"])
def test_a_zone_in_the_stamps_outranks_the_manifests(tmp_path, zone):
    capture, _ = look(tmp_path, dated(AUTUMN, ISO + zone, BERLIN), timezone="Asia/Tokyo")
    assert_streams(capture, {"imu.acc": ACC})
    assert capture.start_s == AUTUMN.timestamp()


def test_milliseconds_may_lack_their_leading_zeros(tmp_path):
    stamps = [f"10:00:{n // 50}:{n % 50 * 20}" for n in range(600)]
    capture, _ = look(tmp_path, text_table(f"time,{ACC_HEADINGS}", stamps, ACC))
    assert_streams(capture, {"imu.acc": ACC})


def test_the_zone_is_an_argument_of_read_and_a_misspelt_one_is_named(tmp_path):
    (tmp_path / "night.csv").write_text(dated(SPRING, zone=BERLIN))
    (stream,) = harflow.read(tmp_path / "night.csv", timezone="europe/berlin")
    np.testing.assert_allclose(stream.time_s, TIME_S, atol=1e-6)
    with pytest.raises(harflow.InputError, match=r"no timezone 'Europe/Viena'.*Europe/Vienna"):
        harflow.read(tmp_path / "night.csv", timezone="Europe/Viena")


@pytest.mark.parametrize("name", ["UTC+1", "+01:00"])
def test_a_zone_may_be_an_offset_of_whole_hours(name):
    zone = ZoneInfo(parse_read_options(timezone=name).timezone)
    assert zone.utcoffset(AUTUMN) == timedelta(hours=1)
