"""Convert a wall clock's time to Unix time, across the changes of summer time."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from harflow.captures.clock.stamps import HOUR_S, is_an_hour
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_QUARTER_S = HOUR_S // 4  # Every zone changes at a whole quarter of an hour.
_EPOCH = datetime(1970, 1, 1)


def to_unix(wall_s: FloatArray, timezone: str) -> FloatArray:
    """Convert seconds since 1970 by a wall clock. Without a zone, that clock is taken for UTC."""
    is_finite = np.isfinite(wall_s)
    if not timezone or not is_finite.any():
        warn_of_summer_time(wall_s)
        return wall_s
    unix_s = wall_s.copy()
    unix_s[is_finite] -= _utc_offsets_s(wall_s[is_finite], ZoneInfo(timezone))
    return unix_s


def warn_of_summer_time(wall_s: FloatArray) -> None:
    steps_s = np.diff(wall_s[np.isfinite(wall_s)])
    warn(
        "the clock jumps by exactly an hour, as at a change of summer time (daylight saving). If "
        "that is the cause, add a timezone column to the manifest.",
        len(steps_s) > 1 and np.sum(is_an_hour(steps_s)),
    )


def _utc_offsets_s(wall_s: FloatArray, zone: ZoneInfo) -> FloatArray:
    quarters, index = np.unique(wall_s // _QUARTER_S, return_inverse=True)
    earlier_s, later_s = (
        np.array([_utc_offset_s(quarter * _QUARTER_S, zone, fold) for quarter in quarters])[index]
        for fold in (0, 1)
    )
    steps_s = np.diff(wall_s, prepend=wall_s[0])
    offsets_s = np.where(_second_pass_mask(steps_s, earlier_s > later_s), later_s, earlier_s)

    # A device that knows nothing of summer time runs straight through the change.
    changes_s = np.diff(offsets_s, prepend=offsets_s[0])
    is_ignored = (changes_s != 0) & (np.abs(steps_s) < _QUARTER_S)
    warn(
        "the clock did not follow a change of summer time, so no hour was added or removed",
        is_ignored.sum(),
    )
    return np.asarray(offsets_s - np.cumsum(changes_s * is_ignored))


def _second_pass_mask(steps_s: FloatArray, is_repeated: Array) -> Array:
    """Mark the second pass of the hour that comes twice in autumn: from where the clock steps back.

    In rows that are out of order, a step forward over all of that hour returns to the first.
    """
    within = is_repeated & np.append(False, is_repeated[:-1])
    turns = np.flatnonzero(
        (is_repeated & (steps_s < -_QUARTER_S)) | (within & (steps_s > HOUR_S - 60))
    )
    is_back = steps_s[turns] < 0
    if not len(turns):
        return np.zeros(len(steps_s), bool)
    passes = np.append(~is_back[0], is_back)
    return np.asarray(
        is_repeated & passes[np.searchsorted(turns, np.arange(len(steps_s)), "right")]
    )


def _utc_offset_s(wall_s: float, zone: ZoneInfo, fold: int) -> float:
    moment = _EPOCH + timedelta(seconds=float(np.clip(wall_s, 0, 2**33)))
    return (zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds()
