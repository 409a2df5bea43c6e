"""The local time that a wearable's clock shows, and its offset from UTC."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from harflow.captures.binary_logs import in_range
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_DAY_S = 24 * 3600
_UTC_OFFSET = re.compile(r"(?:GMT|UTC)? *([-+]?) *(0?\d|1[0-4])(?:[:.]?-?([0-5]\d))?(?:[:.]00)?")


def seconds_since_1970(
    year: Array, month: Array, day: Array, hour: Array, minute: Array, second: Array
) -> FloatArray:
    """Convert dates and times as if they were UTC. One that does not exist gives NaN."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + day - 1
    next_month_days = (months + 1).astype("datetime64[D]").astype(np.int64)
    is_date = in_range(year, 1970, 2099) & in_range(month, 1, 12) & (day >= 1)
    exists = is_date & (days < next_month_days) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(exists, days * _DAY_S + hour * 3600 + minute * 60 + second, np.nan)


def parse_utc_offset_s(text: str) -> int | None:
    """Parse an offset such as `GMT +05:30` or `-04:00:00`."""
    offset = _UTC_OFFSET.fullmatch(text.strip().replace("−", "-"))
    if not offset:
        return None
    sign, hours, minutes = offset.groups("0")
    return int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes))


def unix_time_s(local_s: float, file_offset_s: int | None, timezone: str) -> float:
    """Convert the start of a capture by the file's own offset, or else by the time zone's.

    These clocks do not change for summer time, so the offset at the start holds throughout.
    """
    if not timezone:
        warn(
            "the file gives no time zone, so its clock was assumed to show UTC; to align it with "
            "other files, set the manifest's timezone",
            file_offset_s is None,
        )
        return local_s - (file_offset_s or 0)
    local_time = datetime(1970, 1, 1) + timedelta(seconds=local_s)
    unix_s = local_time.replace(tzinfo=ZoneInfo(timezone)).timestamp()
    if file_offset_s is None:
        return unix_s
    warn(
        "the file's offset from UTC disagrees with the manifest's timezone, and was used instead",
        round(local_s - unix_s) != file_offset_s,
    )
    return local_s - file_offset_s
