"""Parse timestamps that are written as text: a time of day, with or without a date and a zone."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from harflow.captures.capture import TIME_OF_DAY, UNIX, BadLineError, CaptureError
from harflow.captures.clock import zones
from harflow.captures.clock.stamps import DAY_S, HOUR_S, Timestamps, is_an_hour, is_unix
from harflow.captures.tables.delimited import is_missing
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import collect_warnings, suppress_warnings, warn

_TIME = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?))?"
    r"(?:(?P<mark>[.,:])(?P<fraction>\d+))?(?![\d:])"
)
_DATE = re.compile(r"\d{1,4}[-/. ](?:\d\d?|[^\W\d]{3,9})[-/. ]\d{1,4}\.?")
_WEEKDAY = re.compile(r"(?i)\b(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b")
_AM_PM = re.compile(r"(?i)(?<![a-z])([ap])\.?m\b\.?")
_OFFSET = re.compile(r"(?i)^\s*(?:utc|gmt)?\s*([-+])(\d\d?):?(\d\d)?(?!\d)")
_ZONE_NAME = re.compile(r"[A-Za-z][\w+-]*(?:/[\w+-]+)*")
# Those that mean one thing the world over. CST and IST do not.
_ZONE_HOURS = {
    **dict.fromkeys(["z", "utc", "gmt", "wet"], 0),
    **{"west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12},
    **{"nzdt": 13, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
_YEAR_FIRST = ("%Y %m %d", "%Y%m%d", "%Y %b %d")
_DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d %b %Y", "%d %B %Y", "%d %b %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y", "%b %d %Y", "%B %d %Y", "%y %m %d")


def is_time(cell: str) -> bool:
    """Whether a cell holds a time of day. A MAC address of digits does not."""
    return ":" in cell and _TIME.search(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


class _Context(NamedTuple):
    """What stands around a time of day. `zone` is an offset from UTC in seconds, or a name."""

    date: str
    half_day: str
    zone: int | str


class DateParser:
    """Parses the blocks of a column of text. Only all of them tell how its dates are meant."""

    def __init__(self) -> None:
        self._contexts: dict[tuple[str, str], int] = {}
        self._blocks: list[FloatArray] = []
        self._marks: set[str] = set()

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        rows = [self._parse(cell, line) for cell, line in zip(cells, lines, strict=True)]
        self._blocks.append(np.array(rows, float).reshape(-1, 4))

    def _parse(self, cell: str, line: int) -> tuple[int, float, int, int]:
        """Return the number of the cell's context, its seconds, and their fraction and digits."""
        match = _TIME.search(cell)
        if not match:
            if is_date(cell) or is_missing(cell.rpartition(" ")[2]):
                return self._context(cell, ""), 0 if is_date(cell) else np.nan, 0, 0
            raise BadLineError(
                line, f": '{cell[:60]}' is not a time. Write it as 2026-03-01T14:05:09.25."
            )
        hour, minute, second, mark, fraction = match.groups("")
        if fraction and not second:  # A spreadsheet shows a time as minutes and seconds.
            hour, minute, second = "0", hour, minute
        self._marks.add(mark)
        seconds = HOUR_S * int(hour) + 60 * int(minute) + int(second or 0)
        context = self._context(cell[: match.start()], cell[match.end() :])
        return context, seconds, int(fraction[:9] or 0), len(fraction[:9])

    def _context(self, before: str, after: str) -> int:
        return self._contexts.setdefault((before, after), len(self._contexts))

    def timestamps(self, timezone: str) -> Timestamps:
        """Return Unix time, or else a time of day that runs on over midnight."""
        numbers, seconds, fractions, digits = np.concatenate(self._blocks).T
        is_known = np.isfinite(seconds)
        if not is_known.any():
            return Timestamps(seconds, "")
        used, index = np.unique(numbers[is_known].astype(int), return_inverse=True)
        texts = list(self._contexts)
        contexts = [_parse_context(*texts[number]) for number in used]
        day_s = self._with_fractions(seconds[is_known], fractions[is_known], digits[is_known])
        half_days = np.array([context.half_day for context in contexts])[index]
        day_s = np.where(
            half_days == "", day_s, day_s % (DAY_S / 2) + (half_days == "p") * DAY_S / 2
        )
        seconds[is_known], clock = _put_on_calendar(day_s, contexts, index, timezone)
        return Timestamps(seconds, clock)

    def _with_fractions(self, seconds: Array, fractions: Array, digits: Array) -> FloatArray:
        """Add the fractions. Some programs write 40 ms as .40 or :40, without its leading zero."""
        decimal_s = seconds + fractions / 10**digits
        if digits.max() not in (3, 6):
            return np.asarray(decimal_s)
        counted_s = seconds + fractions / 10 ** digits.max()
        decimal_falls, counted_falls = (np.sum(np.diff(s) < 0) for s in (decimal_s, counted_s))
        is_counted = counted_falls < decimal_falls + (":" in self._marks)
        return np.asarray(counted_s if is_counted else decimal_s)


def _parse_context(before: str, after: str) -> _Context:
    half_day = _AM_PM.search(f"{before} {after}")
    before, after = (_WEEKDAY.sub("", _AM_PM.sub("", text)) for text in (before, after))
    zone: int | str = ""
    if offset := _OFFSET.match(after):
        sign, hours, minutes = offset.groups("0")
        zone = int(f"{sign}1") * (HOUR_S * int(hours) + 60 * int(minutes))
        after = after[offset.end() :]
    elif name := _ZONE_NAME.search(after):
        abbreviation = name[0].lower()
        zone = HOUR_S * _ZONE_HOURS[abbreviation] if abbreviation in _ZONE_HOURS else name[0]
    year = re.findall(r"\b\d{4}\s*$", after)  # as in Tue Nov 14 22:13:20 CET 2023
    words = re.findall(r"\d+|[^\W\d_]{3,}", " ".join([before, *year]))
    return _Context(" ".join(words), half_day[1].lower() if half_day else "", zone)


def _put_on_calendar(
    day_s: FloatArray, contexts: list[_Context], index: Array, timezone: str
) -> tuple[FloatArray, str]:
    """Of the ways to read the dates, take that in which the clock jumps least."""
    dates = [context.date for context in contexts]
    is_american = timezone.startswith(("America/", "US/")) or any(c.half_day for c in contexts)
    readings = []
    for midnights_s in _date_readings(dates, is_american):
        with suppress_warnings(), collect_warnings() as caught:
            unix_s = _to_unix(midnights_s[index] + day_s, contexts, index, timezone)
        readings.append((round(float(np.abs(np.diff(unix_s)).sum())), unix_s, caught))
    if not readings:
        warn("timestamps without a date were read by their time of day")
        return over_midnight(day_s, timezone), TIME_OF_DAY
    readings.sort(key=lambda reading: reading[0])
    travel_s, unix_s, caught = readings[0]
    for warning in caught:
        warn(warning.text, warning.count)
    is_ambiguous = len(readings) > 1 and readings[1][0] == travel_s
    warn(
        "the date may be day or month first, so the file was aligned with others by its time of "
        "day",
        is_ambiguous,
    )
    return unix_s, TIME_OF_DAY if is_ambiguous else UNIX if is_unix(unix_s) else ""


def _date_readings(dates: list[str], is_american: bool) -> Iterator[FloatArray]:
    """Yield the dates' midnights under each format that fits them all, the likeliest first."""
    others = (*_MONTH_FIRST, *_DAY_FIRST) if is_american else (*_DAY_FIRST, *_MONTH_FIRST)
    seen = []
    for format_ in (*_YEAR_FIRST, *others):
        with suppress(ValueError):
            days = [datetime.strptime(date, format_).replace(tzinfo=UTC) for date in dates]
            if days not in seen:
                seen.append(days)
                yield np.array([day.timestamp() for day in days])


def _to_unix(
    wall_s: FloatArray, contexts: list[_Context], index: Array, timezone: str
) -> FloatArray:
    stated = {context.zone for context in contexts}
    if all(isinstance(zone, int) for zone in stated):
        return np.asarray(wall_s - np.array([context.zone for context in contexts])[index])
    name = str(stated.pop()) if len(stated) == 1 else ""
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        timezone = ZoneInfo(name).key
    if stated and not timezone:
        raise CaptureError(
            "its timestamps name several time zones, and not all are known. Add a timezone column "
            "to the manifest."
        )
    warn(f"the time zone {name} is not known, and was treated as UTC", bool(name and not timezone))
    return zones.to_unix(wall_s, timezone)


def over_midnight(day_s: FloatArray, timezone: str) -> FloatArray:
    """Add a day wherever a time of day steps back by more than summer time would explain.

    Under a time zone, a jump of an hour in the small hours is a change of summer time.
    """
    steps_s = np.diff(day_s, prepend=day_s[0])
    added_s = DAY_S * ((steps_s < -1.5 * HOUR_S).astype(int) - (steps_s > DAY_S - 60))
    added_s[np.abs(steps_s + DAY_S / 2) < 2] = DAY_S / 2  # A clock of twelve hours strikes one.
    if timezone:
        is_change = is_an_hour(steps_s) & (day_s < 5 * HOUR_S) & (day_s % HOUR_S < 60)
        warn("a jump of an hour was treated as a change of summer time", is_change.sum())
        added_s[is_change] = -HOUR_S * np.sign(steps_s[is_change])
    running_s = day_s + np.cumsum(added_s)
    if not timezone and day_s.max() >= HOUR_S:
        zones.warn_of_summer_time(running_s)
    return np.asarray(running_s)
