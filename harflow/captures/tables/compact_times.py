"""Times that are written without separators, and so look like numbers: 20231114221320.125."""

import numpy as np

from harflow.captures.capture import TIME_OF_DAY, UNIX
from harflow.captures.clock import zones
from harflow.captures.clock.stamps import DAY_S, HOUR_S, Timestamps
from harflow.captures.tables.dates import over_midnight
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

_DATES = 19_900_101, 20_991_231


def parse(numbers: FloatArray, timezone: str) -> Timestamps | None:
    """Return the times that the digits spell, with or without milliseconds. None if they do not.

    Without a date, only the jump from second 59 to the next hundred tells them from a count.
    """
    is_known = np.isfinite(numbers)
    known = numbers[is_known]
    for per_s in (1, 1000):
        # A few of them rule out most clocks, and far more quickly.
        if not _is_time_of_day(*_split_digits(known[::997] / per_s % 10**6)):
            continue
        dates, clock = np.divmod(known / per_s, 10**6)
        hours, minutes, seconds = _split_digits(clock)
        if not _is_time_of_day(hours, minutes, seconds):
            continue
        day_s = HOUR_S * hours + 60 * minutes + seconds
        times_s = numbers.copy()
        if _DATES[0] <= dates.min() <= dates.max() <= _DATES[1]:
            times_s[is_known] = zones.to_unix(_midnights_s(dates) + day_s, timezone)
        elif not dates.any() and _turns_minutes(seconds, clock):
            times_s[is_known] = over_midnight(day_s, timezone)
        else:
            continue
        if np.isfinite(times_s[is_known]).all():
            warn("the time column was read as hours, minutes and seconds without separators")
            return Timestamps(times_s, UNIX if dates.any() else TIME_OF_DAY)
    return None


def _split_digits(clock: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    return clock // 10**4, clock // 100 % 100, clock % 100


def _is_time_of_day(hours: FloatArray, minutes: FloatArray, seconds: FloatArray) -> bool:
    return bool(hours.max() < 24 and minutes.max() < 60 and seconds.max() < 60)


def _midnights_s(dates: FloatArray) -> FloatArray:
    """Convert numbers such as 20231114 to Unix time, or to NaN if they are no date."""
    years, months, days = dates // 10**4, dates // 100 % 100, dates % 100
    firsts = (12 * (years - 1970) + months - 1).astype(int).astype("datetime64[M]")
    is_date = (months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)
    return np.where(
        is_date, (firsts.astype("datetime64[D]").astype(int) + days - 1) * DAY_S, np.nan
    )


def _turns_minutes(seconds: FloatArray, clock: FloatArray) -> bool:
    is_turn = (np.diff(clock // 100) != 0) & (seconds[:-1] >= 59) & (seconds[1:] < 1)
    # One such jump soon after zero is likelier a pause of 40 s.
    has_turns = is_turn.sum() > (clock.min() < 10**4)
    return bool(has_turns and np.median(np.abs(np.diff(clock))) < 1)
