"""Find a table's time column and convert it to seconds, whatever it counts in."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from harflow.captures.capture import BadLineError, CaptureError
from harflow.captures.clock import stamps
from harflow.captures.tables.columns import SECONDS_PER_UNIT, Heading
from harflow.captures.tables.delimited import Row, is_missing, is_number, to_float
from harflow.captures.tables.layout import Layout
from harflow.captures.tables.units import normalise_unit
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

_UNITS = ("s", "ms", "us", "ns")
_DAY_S = 24 * 3600
_SERIAL_DAYS = ((36_000, 72_000), (730_000, 766_000))  # this century, in Excel and in MATLAB
# Under a factor of a thousand wide, so that one unit at the most gives a plausible rate.
_PLAUSIBLE_HZ = (2, 1999)
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d):(\d\d(?:[.,:]\d+)?)\s*([ap]m)?\s*(?:z|utc|gmt)?$", re.IGNORECASE
)
_YEAR_FIRST = re.compile(r"^(\d{4})[/.](\d\d)[/.](\d\d)")
_XSENS_TIME_HEADING = ("sample", "time", "fine")


class Timestamps(NamedTuple):
    seconds: FloatArray
    absolute: bool


def find_time_column(layout: Layout, rows: Sequence[Row], rate_hz: float | None) -> int | None:
    """Find the time column. Of several, take the first that still rises from row to row.

    A spreadsheet rounds the longer numbers, which can spoil one of them.
    """
    if not layout.headings:
        return _unnamed_time_column(layout.width, rows)
    non_empty = [
        column
        for column in range(layout.width)
        if not all(is_missing(row.cells[column]) for row in rows)
    ]
    time_columns = [column for column in non_empty if layout.headings[column].is_time]
    time_columns.sort(key=lambda column: is_text(rows, column))
    counters = [column for column in non_empty if rate_hz and layout.headings[column].is_counter]
    usable = (
        column
        for column in time_columns + counters
        if is_text(rows, column) or _step_fractions(rows, column)[0] > 0.9
    )
    return next(usable, time_columns[0] if time_columns else None)


def _unnamed_time_column(width: int, rows: Sequence[Row]) -> int | None:
    """Decide whether the first column of a table without headings is time.

    Three columns of numbers are the axes of a sensor, even if the first happens to rise.
    """
    rising, falling = _step_fractions(rows, 0)
    if is_text(rows, 0) or (width != 3 and rising > 0.5 and falling < 0.1):
        return 0
    if width == 4 and min(rising, falling) > 0.2:
        raise CaptureError(
            "it has four columns and no headings, and the first is not time. Add headings, "
            "such as time,x,y,z."
        )
    return 0 if width == 4 else None


def _step_fractions(rows: Sequence[Row], column: int) -> tuple[float, float]:
    """Return the fractions of a column's steps that go up, and that go down."""
    cells = (row.cells[column] for row in rows)
    steps = np.diff([to_float(cell) for cell in cells if is_number(cell)])
    return (float(np.mean(steps > 0)), float(np.mean(steps < 0))) if len(steps) else (0, 0)


def is_text(rows: Sequence[Row], column: int) -> bool:
    """Whether a time column holds dates or times of day, and not numbers."""
    return any(":" in row.cells[column] for row in rows[:20])


def from_counts(counts: FloatArray, heading: Heading, rate_hz: float | None) -> Timestamps:
    is_finite = np.isfinite(counts)
    if is_finite.sum() < 2:
        raise CaptureError("its time column holds fewer than two values. Capture it again.")
    counts = counts.copy()
    counts[is_finite] = _unwrap_counter(counts[is_finite])
    step = float(np.median(np.abs(np.diff(counts[is_finite]))))
    if heading.is_counter and rate_hz:
        tick_s = 1 / rate_hz / (step or 1)
    elif heading.words == _XSENS_TIME_HEADING:
        # An Xsens DOT counts microseconds at up to 120 Hz, and an MT tenths of a millisecond.
        tick_s = 1e-6 if step > 4000 else 1e-4
        warn(f"SampleTimeFine was taken to count {tick_s * 1e6:g} µs, as its steps show")
    else:
        stated_s = SECONDS_PER_UNIT.get(normalise_unit(heading.unit))
        tick_s = stated_s or _infer_tick_s(counts, step, heading.unit, rate_hz)
        is_too_fast = 0 < step * tick_s < 1 / _PLAUSIBLE_HZ[1]
        if is_too_fast and stamps.is_unix(counts * tick_s * 1000):
            raise CaptureError(
                f"its time column is headed {heading.unit}, but holds Unix time in a unit a "
                "thousand times as long. Correct the heading."
            )
    return Timestamps(counts * tick_s, stamps.is_unix(counts * tick_s))


def _unwrap_counter(counts: FloatArray) -> FloatArray:
    """Unwrap a counter of 4 to 32 bits, if it falls from near its top to near zero."""
    bits = int(np.frexp(counts.max())[1])
    if bits not in (4, 8, 12, 16, 24, 32) or counts.min() < 0 or (counts % 1).any():
        return counts
    steps = np.diff(counts)
    drops = steps[steps < -(2**bits) / 2]
    is_wrap = len(drops) and np.median(drops) + 2**bits <= 20 * np.median(np.abs(steps))
    return stamps.unwrap(counts, bits).astype(float) if is_wrap else counts


def _infer_tick_s(counts: FloatArray, step: float, unit: str, rate_hz: float | None) -> float:
    in_ticks = re.search("tick|count|unit", unit, re.IGNORECASE) is not None
    if rate_hz and (step == 1 or (step and in_ticks)):
        warn("the time column counts in steps of its own; rate_hz gave their spacing")
        return 1 / rate_hz / step
    low_hz, high_hz = (rate_hz / 30, rate_hz * 30) if rate_hz else _PLAUSIBLE_HZ
    ticks_s = {} if in_ticks else {name: SECONDS_PER_UNIT[name] for name in _UNITS}
    candidates = [name for name, tick_s in ticks_s.items() if stamps.is_unix(counts * tick_s)]
    # Steps of one may be milliseconds, seconds or a counter, and steps of none tell nothing.
    if step not in (0, 1):
        if any(first < np.nanmedian(counts) < last for first, last in _SERIAL_DAYS):
            ticks_s["days"] = _DAY_S
        # A device's own microseconds may look like seconds since 1970, so the rate comes first.
        candidates[:0] = [
            name for name, tick_s in ticks_s.items() if low_hz <= 1 / step / tick_s <= high_hz
        ]
    elif step == 0 and rate_hz:
        candidates += ticks_s
    if candidates:
        warn(f"the time column had no unit; its values show it to be in {candidates[0]}")
        return ticks_s[candidates[0]]
    raise CaptureError(
        "its time column has no unit, and its values do not settle it. Put the unit in the "
        "heading, as in 'time (ms)', or add a rate_hz column to the manifest."
    )


def from_text(rows: Sequence[Row], column: int) -> FloatArray:
    """Parse dates as Unix time if their year comes first.

    Other dates are ambiguous, so only their time of day is read.
    """
    try:
        return np.array([_iso_s(row.cells[column]) for row in rows])
    except ValueError:
        return np.array([_time_of_day_s(row, column) for row in rows])


def from_dates(seconds: FloatArray) -> Timestamps:
    """Put what `from_text` returned for all blocks of a table on one clock."""
    is_finite = np.isfinite(seconds)
    if not is_finite.any() or seconds[is_finite].min() > 2 * _DAY_S:
        return Timestamps(seconds, stamps.is_unix(seconds))
    warn("timestamps without a date that starts with its year were read by their time of day")
    seconds[is_finite] = np.unwrap(seconds[is_finite] % _DAY_S, period=_DAY_S)
    return Timestamps(seconds, absolute=False)


def _iso_s(cell: str) -> float:
    if is_missing(cell):
        return np.nan
    moment = datetime.fromisoformat(
        cell if cell[4:5] == "-" else _YEAR_FIRST.sub(r"\1-\2-\3", cell)
    )
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _time_of_day_s(row: Row, column: int) -> float:
    cell = row.cells[column]
    if is_missing(cell):
        return np.nan
    match = _TIME_OF_DAY.search(cell)
    if not match:
        raise BadLineError(
            row.line, f": '{cell}' is not a time. Write it as 2026-03-01T14:05:09.25."
        )
    hours, minutes, seconds, am_pm = match.groups()
    hour = int(hours) % 12 + 12 * (am_pm.lower() == "pm") if am_pm else int(hours)
    return 3600 * hour + 60 * int(minutes) + to_float(seconds.replace(":", "."))
