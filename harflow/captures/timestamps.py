"""A table's time column in seconds, whatever it counts in."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.captures.columns import SECONDS_IN
from harflow.captures.delimited import Row, is_missing
from harflow.captures.units import plain
from harflow.core.notes import note
from harflow.core.streams import FloatArray

_UNITS = ("s", "ms", "us", "ns")
_UNIX_S = (9e8, 4e9)  # 1998 to 2096
# Under a factor of a thousand wide, so that one unit at the most gives a plausible rate.
_PLAUSIBLE_HZ = (2, 1999)
_TIME_OF_DAY = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)\s*([ap]m)?$", re.IGNORECASE)


class Stamps(NamedTuple):
    seconds: FloatArray
    absolute: bool


def is_text(rows: Sequence[Row], column: int) -> bool:
    """Whether a time column holds dates or times of day, and not numbers."""
    return any(":" in row.cells[column] for row in rows[:20])


def from_counts(counts: FloatArray, unit: str, rate_hz: float | None) -> Stamps:
    if np.isfinite(counts).sum() < 2:
        raise CaptureError("its time column holds fewer than two values. Capture it again.")
    seconds = counts * (SECONDS_IN.get(plain(unit)) or _infer_tick_s(counts, rate_hz))
    return Stamps(seconds, _is_unix(seconds))


def _is_unix(seconds: FloatArray) -> bool:
    return bool(_UNIX_S[0] < np.nanmedian(seconds) < _UNIX_S[1])


def _infer_tick_s(counts: FloatArray, rate_hz: float | None) -> float:
    steps = np.abs(np.diff(counts[np.isfinite(counts)]))
    step = float(np.median(steps))
    if rate_hz and step == 1:
        note("the time column counts samples; the manifest's rate_hz gave their spacing")
        return 1 / rate_hz
    low_hz, high_hz = (rate_hz / 30, rate_hz * 30) if rate_hz else _PLAUSIBLE_HZ
    for unit in _UNITS:
        tick_s = SECONDS_IN[unit]
        # Steps of one may be milliseconds, seconds or a counter, and steps of none tell nothing.
        if step in (0, 1):
            fits = _is_unix(counts * tick_s) or (step == 0 and rate_hz is not None)
        else:
            fits = low_hz <= 1 / (step * tick_s) <= high_hz
        if fits:
            note(f"the time column had no unit; its values show it to be in {unit}")
            return tick_s
    raise CaptureError(
        "its time column has no unit, and its values do not settle it. Put the unit in the "
        "heading, as in 'time (ms)', or add a rate_hz column to the manifest."
    )


def from_text(rows: Sequence[Row], column: int) -> Stamps:
    """ISO dates are absolute. Other dates are ambiguous, so only their time of day is used."""
    cells = [row.cells[column] for row in rows]
    try:
        return Stamps(np.array([_iso_s(cell) for cell in cells]), absolute=True)
    except ValueError:
        note("timestamps without an ISO date were read by their time of day alone")
    seconds = np.array([_time_of_day_s(row, column) for row in rows])
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=24 * 3600)
    return Stamps(seconds, absolute=False)


def _iso_s(cell: str) -> float:
    if is_missing(cell):
        return np.nan
    moment = datetime.fromisoformat(cell)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _time_of_day_s(row: Row, column: int) -> float:
    cell = row.cells[column]
    if is_missing(cell):
        return np.nan
    match = _TIME_OF_DAY.search(cell)
    if not match:
        raise CaptureError(
            f"line {row.line}: '{cell}' is not a time. Write it as 2026-03-01T14:05:09.25."
        )
    hours, minutes, seconds, half = match.groups()
    hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))
