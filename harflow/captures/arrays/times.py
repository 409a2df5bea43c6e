"""A vector of times beside an array, as a table's column or in seconds."""

import re

import numpy as np
import pandas as pd

from harflow.captures.arrays.context import Context, as_text, is_time
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.clock import stamps, zones
from harflow.captures.tables import timestamps
from harflow.captures.tables.columns import parse_heading, split_words
from harflow.captures.tables.split_clock import find_split_clock
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_TIMEZONE = re.compile("timezone")
_INTEL_CLOCK = ["timestamp", "low"]  # the low 32 bits of the card's microseconds


def column(vector: Variable, context: Context) -> pd.Series:
    """Load any vector as a column. One of times is headed so, with its unit if it has one."""
    values = vector.load().ravel()
    if values.dtype.kind in "US":
        values = as_text(values)
    series = pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), name=vector.label)
    if not is_time(vector):
        return series
    heading = vector.label if parse_heading(vector.label).is_time else "time"
    if values.dtype.kind == "M" and context.attribute(vector, _TIMEZONE) == "UTC":
        series = series.dt.tz_localize("UTC")
    unit = context.attribute(vector).partition(" since ")[0]
    return series.rename(f"time ({unit})" if unit and vector.is_numeric else heading)


def seconds_beside(
    array: Variable, length: int, context: Context, options: ReadOptions
) -> FloatArray | None:
    """Return the time of each of an array's rows. Of several clocks, take the first that runs."""
    clocks = [column(vector, context) for vector in context.times(array, length)]
    if not clocks:
        warn(
            "a time vector whose length differs from the data's was left out",
            bool(context.times(array)),
        )
        return None
    clocks = _with_fraction(clocks)
    clock = next((clock for clock in clocks if is_rising(clock.to_numpy())), clocks[0])
    if pd.api.types.is_timedelta64_dtype(clock):
        return np.asarray(clock.dt.total_seconds(), float)
    if not pd.api.types.is_numeric_dtype(clock):
        return _unix_s(clock, options.timezone)
    counts = clock.to_numpy(float, copy=True)
    if split_words(clock.name) != _INTEL_CLOCK:
        return timestamps.from_counts(counts, parse_heading(clock.name), options.rate_hz).seconds
    is_stamped = np.isfinite(counts)
    counts[is_stamped] = stamps.unwrap(counts[is_stamped], bits=32)
    return np.asarray(counts / 1e6)


def _with_fraction(clocks: list[pd.Series]) -> list[pd.Series]:
    """Join whole seconds with their fraction, if the clocks have both."""
    counted = [clock for clock in clocks if pd.api.types.is_numeric_dtype(clock)]
    counts = [clock.to_numpy(float) for clock in counted]
    split = find_split_clock([parse_heading(clock.name) for clock in counted], counts.__getitem__)
    if not split:
        return clocks
    return [pd.Series(counts[split.whole] + counts[split.fraction] * split.tick_s, name="time (s)")]


def is_rising(values: Array) -> bool:
    """Whether values run as a clock does, which may repeat itself and seldom steps back."""
    steps = max(1, len(values) - 1)
    rises, falls = np.sum(values[1:] > values[:-1]), np.sum(values[1:] < values[:-1])
    return bool(rises / steps > 0.5 and falls / steps < 0.1)


def _unix_s(clock: pd.Series, timezone: str) -> FloatArray:
    try:
        moments = pd.to_datetime(clock, format="ISO8601")
        epoch = pd.Timestamp(0, tz=moments.dt.tz and "UTC").as_unit("s")
        seconds = (moments - epoch).dt.total_seconds().to_numpy()
    except (ValueError, OverflowError) as error:
        raise CaptureError(
            f"{clock.name} does not hold times in one time zone, such as 2026-03-01T14:05:09.25. "
            "Save them as seconds."
        ) from error
    return np.asarray(seconds) if moments.dt.tz else zones.to_unix(seconds, timezone)
