"""Rows that are no samples take no part, and the samples keep their times."""

import numpy as np
import pytest
from motion import ACC, ACC_HEADINGS, TIME_S, assert_streams, text_table
from samples import look
from scipy.constants import g

from harflow import InputError

KEPT = np.r_[:200, 350:600]
ACTIGRAPH = (
    "--- Data File Created By ActiGraph GT3X+ date format M/d/yyyy at 50 Hz ---\n"
    "Start Time 09:00:00\nStart Date 3/14/2024\nEpoch Period (hh:mm:ss) 00:00:00\n---\n"
    "Accelerometer X,Accelerometer Y,Accelerometer Z"
)


def with_rows(content, rows, line):
    lines = np.array(content.splitlines(), object)
    lines[len(lines) - len(TIME_S) :][rows] = line
    return "\n".join([*lines, ""])


@pytest.mark.parametrize("line", [",,", "NaN,NaN,NaN", "0.1,,", "0,0,0"])
def test_empty_rows_without_a_clock_are_a_gap(tmp_path, line):
    content = with_rows(text_table(ACC_HEADINGS, ACC), slice(200, 350), line)
    capture, warnings = look(tmp_path, content, rate_hz=50)
    assert_streams(capture, {"imu.acc": ACC[KEPT]}, TIME_S[KEPT])
    assert "gaps were found" in warnings


def test_a_free_fall_is_no_filler(tmp_path):
    falling = ACC * ((TIME_S < 4) | (TIME_S > 4.4))[:, None]
    assert_streams(
        look(tmp_path, text_table(ACC_HEADINGS, falling), rate_hz=50)[0], {"imu.acc": falling}
    )


@pytest.mark.parametrize("header", [ACTIGRAPH, ACTIGRAPH.rpartition("\n")[0]])
def test_actigraphs_idle_sleep_is_a_gap(tmp_path, header):
    content = text_table(header, ACC / g)
    capture, _ = look(tmp_path, with_rows(content, slice(200, 350), "0,0,0"))
    assert_streams(capture, {"imu.acc": ACC[KEPT]}, TIME_S[KEPT])
    assert capture.start_s == np.datetime64("2024-03-14T09:00:00").astype(int)

    half, _ = look(tmp_path, with_rows(content, slice(300, None), "0,0,0"))
    assert_streams(half, {"imu.acc": ACC[:300]}, TIME_S[:300])

    held = with_rows(content, slice(20, 560), content.splitlines()[-600 + 19])
    awake = np.r_[:20, 560:600]
    assert_streams(look(tmp_path, held)[0], {"imu.acc": ACC[awake]}, TIME_S[awake])


@pytest.mark.parametrize(
    ("start", "rate"), [("1700000000.000000", "32.000000"), ("2023-11-14 22:13:20", "3.2E+01")]
)
@pytest.mark.parametrize("options", [{}, {"rate_hz": 32, "units": ("g/64",)}])
def test_empaticas_first_rows_are_its_start_and_its_rate(tmp_path, start, rate, options):
    counts = np.round(ACC / g * 64).astype(int)
    content = text_table(f"{start}, {start}, {start}\n{rate}, {rate}, {rate}", counts)
    capture, _ = look(tmp_path, content, **options)
    assert_streams(capture, {"imu.acc": counts * g / 64}, np.arange(600) / 32)
    assert (capture.format, capture.start_s) == ("empatica", 1.7e9)


@pytest.mark.parametrize("header", [f"time (s),{ACC_HEADINGS}", ""])
def test_the_first_values_may_come_after_thousands_of_times(tmp_path, header):
    waiting = "".join(f"{n / 50},,,\n" for n in range(5000))
    content = f"{header}\n{waiting}" + text_table("", TIME_S + 100, ACC)
    capture, _ = look(tmp_path, content)
    assert_streams(capture, {"imu.acc": ACC})
    assert capture.lead_s == 100


@pytest.mark.parametrize("row", [3, 599])
def test_a_nul_is_named_with_its_line(tmp_path, row):
    content = with_rows(text_table(f"t (s),{ACC_HEADINGS}", TIME_S, ACC), row, "0.1,1.\x002,0,9")
    with pytest.raises(InputError, match=f"line {row + 2}.*NUL"):
        look(tmp_path, content)


@pytest.mark.parametrize(
    "content", ["time,ax,ay,az\n", "Run 3\n\ntime;ax;ay;az\r\n\r\n", ACTIGRAPH]
)
def test_headings_alone_are_named_as_the_cause(tmp_path, content):
    with pytest.raises(InputError, match=r"column headers.*no samples"):
        look(tmp_path, content)
