"""Locate the headings and the samples in a text table."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import filterfalse

from harflow.captures.capture import BadLineError, CaptureError
from harflow.captures.tables.columns import Heading, parse_headings
from harflow.captures.tables.delimited import (
    BLOCK_CHARACTERS,
    SEPARATORS,
    Row,
    is_missing,
    is_number,
    split,
    text_blocks,
)
from harflow.core.warnings import suppress_warnings, warn

_COMMENT_PREFIXES = ("#", "%", "//", "@")
_MAX_PREAMBLE_ROWS = 200
_CLOCK_TIME = re.compile(r"[\w/., -]{0,25}\d:\d\d:\d\d[\w.,:+ -]{0,25}")


@dataclass(frozen=True)
class _Dialect:
    """The separator, and how many numbers a row needs to count as a row of samples."""

    separator: str
    min_numbers: int

    def is_sample_row(self, row: Row) -> bool:
        if len(row.cells) < self.min_numbers:
            return False
        number_count = 0
        for cell in row.cells:
            number_count += is_number(cell) or bool(_CLOCK_TIME.fullmatch(cell))
            if number_count == self.min_numbers:
                return not _is_comment(row)
        return False

    def is_data(self, row: Row) -> bool:
        """False for a row of units, a repeated heading, or a message between the samples."""
        cells = row.cells
        first = cells[0]
        if first[:1].isalpha() and not is_missing(first):
            return self.is_sample_row(row)
        return (
            first[:1].isdigit()
            or any(map(is_number, cells))
            or all(map(is_missing, cells))
            or self.is_sample_row(row)
        )


@dataclass(frozen=True)
class Layout:
    """Rows of `width` cells from `first_line` on, under `headings` if the table has any.

    A row may run on to `max_width` cells, under headings that are empty. `first_block` is the start
    of the text, split into rows.
    """

    text: str
    first_block: list[Row]
    dialect: _Dialect
    headings: list[Heading]
    first_line: int
    width: int
    max_width: int

    @property
    def preamble(self) -> str:
        """The text above the samples: titles, comments and headings."""
        return "\n".join(self.text[:BLOCK_CHARACTERS].split("\n")[: self.first_line - 1])

    def first_rows(self) -> list[Row]:
        with suppress_warnings():
            return self._complete_rows(self.first_block)

    @property
    def body_start(self) -> int:
        """Where in the text the first sample's line starts."""
        start = 0
        for _ in range(self.first_line - 1):
            start = self.text.index("\n", start) + 1
        return start

    def blocks(self) -> Iterator[list[Row]]:
        """Give the complete rows, some thousands at a time.

        Split into cells, rows take ten times the memory of their text.
        """
        return map(self._complete_rows, _split_blocks(self.text, self.dialect.separator))

    def _complete_rows(self, rows: list[Row]) -> list[Row]:
        body_rows = [row for row in rows if row.line >= self.first_line and not _is_comment(row)]
        data_rows = list(filter(self.dialect.is_data, body_rows))
        warn("lines without samples were skipped", len(body_rows) - len(data_rows))
        for row in data_rows:
            if len(row.cells) > self.max_width and _filled_width(row) > self.max_width:
                raise BadLineError(
                    row.line,
                    f" has {_filled_width(row)} values, but the table has "
                    f"{self.max_width} columns. Correct the line, or save the file with "
                    "another separator.",
                )
        complete = [row for row in data_rows if len(row.cells) >= self.width]
        warn("rows that were cut short were skipped", len(data_rows) - len(complete))
        return complete


def find_dialect(text: str) -> _Dialect | None:
    """Find the separator that splits the text into rows of numbers, if one does."""
    return _find_dialect(text[:BLOCK_CHARACTERS])


@lru_cache(maxsize=1)  # A table is first recognised, and then read.
def _find_dialect(head: str) -> _Dialect | None:
    lines = head.split("\n")
    sample = "\n".join(lines[:: len(lines) // 500 + 1])
    rows = {separator: split(sample, separator) for separator in SEPARATORS}
    best = None
    best_count = 0
    for min_numbers in (3, 2):
        dialects = [_Dialect(separator, min_numbers) for separator in SEPARATORS]
        row_counts = {
            dialect: sum(map(dialect.is_sample_row, rows[dialect.separator]))
            for dialect in dialects
        }
        max_count = max(row_counts.values())
        if max_count > 4 * best_count:
            best = next(dialect for dialect in dialects if 2 * row_counts[dialect] > max_count)
            best_count = max_count
    # Headings alone show it too, where the rows under them start without values.
    by_headings = (
        _Dialect(separator, 3)
        for separator in SEPARATORS[:-1]
        if any(map(_names_axes, split("\n".join(lines[:_MAX_PREAMBLE_ROWS]), separator)))
    )
    return best or next(by_headings, None)


def find_layout(text: str) -> Layout:
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise BadLineError(
            line,
            " holds a NUL character (a zero byte), as a logger leaves when it loses power. Remove "
            "it, or the line.",
        )
    dialect = find_dialect(text)
    if dialect is None:
        raise CaptureError("it holds no rows of two or more numbers. Check the export.")
    rows = next(_split_blocks(text, dialect.separator))
    header, units, start = _find_headings(rows, dialect)
    data_rows = [row for row in rows[start:] if not _is_comment(row) and dialect.is_data(row)]
    names = header.cells[: _filled_width(header)] if header else []
    headings = parse_headings(names, units)
    width = len(names) or _most_common(map(_filled_width, filterfalse(_is_time_alone, data_rows)))
    max_width = len(header.cells) if header else width
    layout = Layout(text, rows, dialect, headings, rows[start].line, width, max_width)

    # A column that no row reaches, such as one for remarks, does not make every row short.
    usual_width = _most_common(len(row.cells) for row in data_rows)
    if usual_width >= width:
        return layout
    if dialect.separator != " ":
        return replace(layout, headings=headings[:usual_width], width=usual_width)
    if names[0] in _COMMENT_PREFIXES and usual_width == width - 1:
        return replace(layout, headings=headings[1:], width=usual_width, max_width=usual_width)
    raise CaptureError(
        "spaces separate its columns, and also the words of its column headers. Write them as "
        "acc_x_g, or save the file with another separator."
    )


def _split_blocks(text: str, separator: str) -> Iterator[list[Row]]:
    line = 1
    for block in text_blocks(text):
        yield split(block, separator, line)
        line += block.count("\n")


def _find_headings(rows: list[Row], dialect: _Dialect) -> tuple[Row | None, list[str], int]:
    """Return the row of headings, any units below it, and the index of the row after them."""
    text_rows = {
        index: row
        for index, row in enumerate(rows[:_MAX_PREAMBLE_ROWS])
        if not dialect.is_sample_row(row)
    }
    header_candidates = [index for index, row in text_rows.items() if _names_axes(row)]
    # A title may hold numbers too, so the samples start only after a row that names axes.
    search_range = range(min(header_candidates, default=0), len(rows))
    first_sample = next(
        (index for index in search_range if dialect.is_sample_row(rows[index])), None
    )
    if first_sample is None and header_candidates:
        search_range = range(max(header_candidates) + 1, len(rows))
        first_sample = next((index for index in search_range if dialect.is_data(rows[index])), None)
    if first_sample is None:
        raise CaptureError(
            "it has only column headers, and no samples under them. Check the export."
        )
    header_candidates = (
        header_candidates
        or [
            index
            for index in (first_sample - 2, first_sample - 1)
            if index in text_rows and _names_time(rows[index])
        ][:1]
    )
    index = max(
        (index for index in header_candidates if index < first_sample), default=first_sample - 1
    )
    if not header_candidates and (
        index < 0 or not _could_be_header(rows[index], rows[first_sample])
    ):
        while first_sample and _is_time_alone(rows[first_sample - 1]):
            first_sample -= 1
        warn("lines above a table without column headers were skipped", first_sample)
        return None, [], first_sample
    skipped = sum(map(dialect.is_sample_row, rows[:index]))
    warn("rows of numbers above the header row were skipped", skipped)
    below = rows[index + 1]
    has_units = index + 1 < first_sample and not dialect.is_data(below) and not _is_comment(below)
    return rows[index], below.cells if has_units else [], index + 1 + has_units


def _parse_headings(row: Row) -> list[Heading]:
    return parse_headings([cell for cell in row.cells if cell and not is_number(cell)], [])


def _names_axes(row: Row) -> bool:
    return sum(bool(heading.axis) for heading in _parse_headings(row)) >= 3


def _names_time(row: Row) -> bool:
    headings = _parse_headings(row)
    is_all_text = len(headings) == _filled_width(row) > 1 and not any(
        map(_CLOCK_TIME.fullmatch, row.cells)
    )
    return (
        is_all_text and not _is_comment(row) and headings[0].is_time and len(headings[0].words) < 3
    )


def _is_time_alone(row: Row) -> bool:
    first, *others = row.cells
    is_time = is_number(first) or bool(_CLOCK_TIME.fullmatch(first))
    return is_time and len(others) >= 3 and all(map(is_missing, others))


def _could_be_header(row: Row, sample_row: Row) -> bool:
    return _filled_width(row) == _filled_width(sample_row) and not any(map(is_number, row.cells))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(_COMMENT_PREFIXES) and not is_missing(row.cells[0])


def _most_common(widths: Iterator[int]) -> int:
    return Counter(widths).most_common(1)[0][0]


def _filled_width(row: Row) -> int:
    width = len(row.cells)
    while not row.cells[width - 1]:
        width -= 1
    return width
