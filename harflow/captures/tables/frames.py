"""A DataFrame as a table of readings."""

import pandas as pd

from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.files import File
from harflow.captures.tables import table
from harflow.captures.tables.columns import parse_heading


def read_frame(frame: pd.DataFrame, name: str, options: ReadOptions) -> Capture:
    """Read a DataFrame so that it means what its CSV file would. Numbered columns are unnamed."""
    return table.read(File.from_bytes(name, to_csv(frame).encode()), options)


def to_csv(table: pd.DataFrame) -> str:
    """An index counts as a column if it is of times or has a name."""
    has_headings = not pd.api.types.is_integer_dtype(table.columns)
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, parts)) for parts in table.columns], axis=1)
    if isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        table = table.reset_index(names="time", allow_duplicates=True)
    elif any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    columns = pd.concat([_as_written(column) for _, column in table.items()], axis=1)
    return str(
        columns.to_csv(index=False, header=has_headings, date_format="%Y-%m-%dT%H:%M:%S.%f%z")
    )


def _as_written(column: pd.Series) -> pd.Series:
    """Write a clock of durations in seconds. Other durations are text, which the reader ignores."""
    may_be_clock = not isinstance(column.name, str) or parse_heading(column.name).is_time
    if may_be_clock and pd.api.types.is_timedelta64_dtype(column):
        return column.dt.total_seconds().rename("time (s)")
    return column
