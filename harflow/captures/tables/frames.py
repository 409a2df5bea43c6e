"""A DataFrame as a table of readings."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api import types

from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.clock import zones
from harflow.captures.tables.columns import Heading, parse_heading, parse_headings
from harflow.captures.tables.delimited import NumberParser, Row
from harflow.captures.tables.samples import Block
from harflow.captures.tables.table import read_table
from harflow.captures.tables.vendors import find_vendor
from harflow.core.streams import Array

_FIRST_ROWS = 2000
_BLOCK_ROWS = 100_000


def read_frame(frame: pd.DataFrame, name: str, options: ReadOptions) -> Capture:
    """Read a DataFrame so that it means what its CSV file would. Numbered columns are unnamed."""
    if frame.empty:
        raise CaptureError("its table is empty. Check the export.")
    table = _FrameTable(frame, options.timezone)
    return read_table(table, name, find_vendor(table.title), options)


def has_headings(frame: pd.DataFrame) -> bool:
    return not types.is_integer_dtype(frame.columns)


def plain_columns(frame: pd.DataFrame) -> list[pd.Series]:
    """List the columns, with durations in seconds. An index is one if it is of times or named."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, parts)) for parts in frame.columns], axis=1)
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        frame = frame.reset_index(names="time", allow_duplicates=True)
    elif any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    return [
        column.dt.total_seconds().rename("time (s)")
        if _may_be_clock(column) and types.is_timedelta64_dtype(column)
        else column
        for _, column in frame.items()
    ]


def _may_be_clock(column: pd.Series) -> bool:
    return not isinstance(column.name, str) or parse_heading(column.name).is_time


def _in_unix_seconds(column: pd.Series, timezone: str) -> pd.Series:
    if not types.is_datetime64_any_dtype(column):
        return column
    seconds = (column - pd.Timestamp(0, tz=column.dt.tz and "UTC")).dt.total_seconds().to_numpy()
    is_clock = _may_be_clock(column) or column.name == "date"
    unix_s = seconds if column.dt.tz else zones.to_unix(seconds, timezone)
    return pd.Series(unix_s, name="time (s)") if is_clock else column


def _is_numeric(column: pd.Series) -> bool:
    return bool(types.is_integer_dtype(column) or types.is_float_dtype(column))


def _as_text(column: pd.Series) -> list[str]:
    return [
        "" if is_missing else str(cell).strip()
        for cell, is_missing in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]


class _FrameTable:
    def __init__(self, frame: pd.DataFrame, timezone: str) -> None:
        self._columns = [_in_unix_seconds(column, timezone) for column in plain_columns(frame)]
        names = [str(column.name) for column in self._columns] if has_headings(frame) else []
        self.headings: list[Heading] = parse_headings(names, [])
        self.width = len(self._columns)
        self.title = ",".join(names)

    @cached_property
    def _first_rows(self) -> list[Row]:
        return _rows([column.iloc[:_FIRST_ROWS] for column in self._columns], 0)

    def first_rows(self) -> list[Row]:
        return self._first_rows

    def read(self, numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Block]:
        parser = NumberParser()
        for first in range(0, len(self._columns[0]), _BLOCK_ROWS):
            columns = [column.iloc[first : first + _BLOCK_ROWS] for column in self._columns]
            values = [
                columns[index].to_numpy(float, na_value=np.nan)
                if _is_numeric(columns[index])
                else parser.read(_rows([columns[index]], first), [0])[:, 0]
                for index in numbers
            ]
            lines = range(first + 1, first + 1 + len(columns[0]))
            block = np.column_stack(values)
            block[~(np.abs(block) <= 1e30)] = np.nan
            yield Block(block, [_as_text(columns[index]) for index in texts], lines)

    def sample_numbers(self, lines: Array) -> Array:
        return np.arange(len(lines))


def _rows(columns: list[pd.Series], first: int) -> list[Row]:
    cells = zip(*map(_as_text, columns), strict=True)
    return [Row(line, list(row)) for line, row in enumerate(cells, start=first + 1)]
