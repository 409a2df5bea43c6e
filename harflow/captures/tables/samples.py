"""Read the columns of a table that are in use: its readings, their times and their labels."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from harflow.captures.capture import UNIX, CaptureError
from harflow.captures.clock.stamps import Timestamps, is_unix
from harflow.captures.tables import timestamps
from harflow.captures.tables.columns import Heading, split_words
from harflow.captures.tables.dates import DateParser
from harflow.captures.tables.delimited import Row, is_missing, is_number
from harflow.captures.tables.roles import Roles
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import suppress_warnings

_MAX_LABEL_LENGTH = 60
_DATED_ROWS = 2000


class Block(NamedTuple):
    """Some rows of a table: their numbers, a sequence of cells for each text column, and lines."""

    numbers: FloatArray
    texts: Sequence[Sequence[str] | Array]
    lines: Sequence[int]


class Table(Protocol):
    """Text with separators, or a DataFrame."""

    @property
    def headings(self) -> list[Heading]: ...
    @property
    def width(self) -> int: ...
    @property
    def title(self) -> str: ...
    def first_rows(self) -> list[Row]: ...
    def read(self, numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Block]: ...

    def sample_numbers(self, lines: Array) -> Array:
        """Number the samples on these lines, counting those that were lost between them."""


class Label(NamedTuple):
    """A column of few values: for each row, the place of its value among the `names`."""

    column: int
    codes: Array
    names: list[str]


@dataclass(frozen=True)
class Samples:
    """`stamps` has the time column as it was parsed, or is None if there is none."""

    values: FloatArray
    stamps: Timestamps | FloatArray | None
    labels: list[Label]
    lines: Array


def read_samples(table: Table, roles: Roles, columns: list[int], timezone: str) -> Samples:
    # Time is read with the rest, as a comma in one column bears on what a point means in another.
    is_text = roles.time in roles.as_text
    counts = [] if roles.time is None or is_text else [roles.time]
    counts += [roles.split.fraction] if roles.split else []
    stamp_columns = _stamp_columns(roles.time, roles) if is_text else []
    parser = DateParser()
    names: list[dict[str, int]] = [{} for _ in roles.labels]
    numbers, codes, lines = [], [], []
    for block in table.read([*columns, *counts], [*roles.labels, *stamp_columns]):
        numbers.append(block.numbers)
        lines.append(np.asarray(block.lines, np.int32))
        codes.append([_encode(*pair) for pair in zip(block.texts, names, strict=False)])
        if is_text:
            parser.add(_joined(block.texts[len(names) :]), block.lines)
    values = numbers[0] if len(numbers) == 1 else np.concatenate(numbers)
    labels = [
        Label(column, np.concatenate(parts), list(known))
        for column, parts, known in zip(roles.labels, zip(*codes, strict=True), names, strict=True)
    ]
    stamps = parser.timestamps(timezone) if is_text else values[:, -1] if counts else None
    if roles.split:
        seconds = values[:, -2] + values[:, -1] * roles.split.tick_s
        stamps = Timestamps(seconds, UNIX if is_unix(seconds) else "")
    return Samples(values[:, : len(columns)], stamps, labels, np.concatenate(lines))


def date_by_calendar(table: Table, roles: Roles, times: Timestamps, timezone: str) -> Timestamps:
    """Put a device's own clock on the calendar, if another column tells the time beside it."""
    if roles.calendar is None or times.clock:
        return times
    rows = table.first_rows()[:_DATED_ROWS]
    try:
        with suppress_warnings():
            dated = _parse_first_rows(rows, roles, table.headings[roles.calendar], timezone)
    except (CaptureError, ValueError):
        return times
    offsets_s = dated.seconds - times.seconds[: len(rows)]
    offsets_s = offsets_s[np.isfinite(offsets_s)]
    if not len(offsets_s) or np.subtract(*np.quantile(offsets_s, [0.9, 0.1])) > 10:
        return times
    return Timestamps(times.seconds + np.median(offsets_s), dated.clock)


def _parse_first_rows(rows: list[Row], roles: Roles, heading: Heading, timezone: str) -> Timestamps:
    columns = _stamp_columns(roles.calendar, roles)
    if roles.calendar not in roles.as_text:
        cells = [row.cells[columns[-1]].replace(",", ".") for row in rows]
        counts = np.array([np.nan if is_missing(cell) else float(cell) for cell in cells])
        return timestamps.from_counts(counts, heading, None, timezone)
    parser = DateParser()
    texts = [[row.cells[column] for row in rows] for column in columns]
    parser.add(_joined(texts), [row.line for row in rows])
    return parser.timestamps(timezone)


def _stamp_columns(time: int | None, roles: Roles) -> list[int]:
    return [column for column in (roles.date, time) if column is not None]


def _joined(columns: Sequence[Sequence[str] | Array]) -> list[str]:
    """Join a date to its time of day, unless that has a date of its own."""
    times = list(columns[-1])
    if len(columns) == 1 or any(len(time.partition(":")[0]) > 7 for time in times[:20]):
        return times
    return [f"{date} {time}" for date, time in zip(columns[0], times, strict=True)]


def _encode(cells: Sequence[str] | Array, known: dict[str, int]) -> Array:
    """Number the cells by their values, and add the new ones to those `known`."""
    is_numeric = isinstance(cells, np.ndarray) and cells.dtype.kind == "f"
    values, index = np.unique(
        cells if is_numeric else np.array(cells, f"U{_MAX_LABEL_LENGTH}"), return_inverse=True
    )
    texts = (f"{value:.15g}" if is_numeric else value for value in values.tolist())
    numbers = [known.setdefault(_plain(text), len(known)) for text in texts]
    return np.array(numbers, np.int32)[index]


def _plain(label: str) -> str:
    """Spell a label in one way, whatever its case, its accents' encoding and its full stop."""
    if is_missing(label):
        return ""
    words = [] if is_number(label) else split_words(unicodedata.normalize("NFKC", label))
    return " ".join(words) or label
