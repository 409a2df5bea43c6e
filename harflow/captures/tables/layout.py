"""Where the headings and the samples stand in a text table."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from harflow.captures.capture import CaptureError
from harflow.captures.tables.columns import Heading, parse_heading
from harflow.captures.tables.delimited import SEPARATORS, Row, is_missing, is_number, split
from harflow.core.warnings import suppress_warnings, warn

_COMMENT = ("#", "%", "//")
_LONGEST_PREAMBLE = 200
_BLOCK_CHARACTERS = 100_000
_CLOCK_TIME = re.compile(r"[\w/., -]{0,25}\d:\d\d:\d\d[\w.,:+ -]{0,25}")


@dataclass(frozen=True)
class _Dialect:
    """The separator, and how many numbers make a row one of samples."""

    separator: str
    least: int

    def is_samples(self, row: Row) -> bool:
        numbers = sum(is_number(cell) or bool(_CLOCK_TIME.fullmatch(cell)) for cell in row.cells)
        return numbers >= self.least and not _is_comment(row)

    def is_data(self, row: Row) -> bool:
        """False for a row of units, a repeated heading, or a message between the samples."""
        first, cells = row.cells[0], row.cells
        if first[:1].isalpha() and not is_missing(first):
            return self.is_samples(row)
        return (
            first[:1].isdigit()
            or any(map(is_number, cells))
            or all(map(is_missing, cells))
            or self.is_samples(row)
        )


@dataclass(frozen=True)
class Layout:
    """Rows of `width` cells from `first_line` on, under `headings` if the table has any.

    A row may run on to `room` cells, under headings that are empty.
    """

    text: str
    dialect: _Dialect
    headings: list[Heading]
    first_line: int
    width: int
    room: int

    @property
    def preamble(self) -> str:
        """All above the samples: titles, comments and headings."""
        return "\n".join(self.text[:_BLOCK_CHARACTERS].split("\n")[: self.first_line - 1])

    def first_rows(self) -> list[Row]:
        with suppress_warnings():
            return next(self.blocks())

    @property
    def body(self) -> str:
        """The text from the first sample on."""
        return self.text.split("\n", self.first_line - 1)[-1]

    def blocks(self) -> Iterator[list[Row]]:
        """The whole rows, some thousands at a time: as cells, they are ten times their text."""
        for rows in _split_blocks(self.text, self.dialect.separator):
            below = [row for row in rows if row.line >= self.first_line and not _is_comment(row)]
            data = list(filter(self.dialect.is_data, below))
            warn("lines without samples were skipped", len(below) - len(data))
            for row in data:
                if len(row.cells) > self.room and _filled_width(row) > self.room:
                    raise CaptureError(
                        f"line {row.line} has {_filled_width(row)} values, but the table has "
                        f"{self.room} columns. Correct the line, or save the file with another "
                        "separator."
                    )
            whole = [row for row in data if len(row.cells) >= self.width]
            warn("rows that were cut short were skipped", len(data) - len(whole))
            yield whole


def find_dialect(text: str) -> _Dialect | None:
    """The separator that makes rows of numbers out of the text, if one does."""
    lines = text[:_BLOCK_CHARACTERS].split("\n")
    sample = "\n".join(lines[:: len(lines) // 500 + 1])
    rows = {separator: split(sample, separator) for separator in SEPARATORS}
    best, best_count = None, 0
    for least in (3, 2):
        dialects = [_Dialect(separator, least) for separator in SEPARATORS]
        found = {each: sum(map(each.is_samples, rows[each.separator])) for each in dialects}
        most = max(found.values())
        if most > 4 * best_count:
            best, best_count = next(each for each in dialects if 2 * found[each] > most), most
    return best


def find_layout(text: str) -> Layout:
    dialect = find_dialect(text)
    if dialect is None:
        raise CaptureError("it holds no rows of two or more numbers. Check the export.")
    rows = next(_split_blocks(text, dialect.separator))
    header, units, start = _find_headings(rows, dialect)
    data = [row for row in rows[start:] if not _is_comment(row) and dialect.is_data(row)]
    names = header.cells[: _filled_width(header)] if header else []
    headings = list(map(parse_heading, names, units + [""] * len(names)))
    width = len(names) or _usual(map(_filled_width, data))
    room = len(header.cells) if header else width
    layout = Layout(text, dialect, headings, rows[start].line, width, room)

    # A column that no row reaches, such as one for remarks, does not make every row short.
    reached = _usual(len(row.cells) for row in data)
    if reached >= width:
        return layout
    if dialect.separator != " ":
        return replace(layout, headings=headings[:reached], width=reached)
    if names[0] in _COMMENT and reached == width - 1:
        return replace(layout, headings=headings[1:], width=reached, room=reached)
    raise CaptureError(
        "spaces separate its columns, and also the words of its headings. Write them as acc_x_g, "
        "or save the file with another separator."
    )


def _split_blocks(text: str, separator: str) -> Iterator[list[Row]]:
    start, line = 0, 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield split(text[start:end], separator, line)
        start, line = end, line + text.count("\n", start, end)


def _find_headings(rows: list[Row], dialect: _Dialect) -> tuple[Row | None, list[str], int]:
    """The row of headings, any units below it, and the index of the row after them."""
    above = {
        i: row for i, row in enumerate(rows[:_LONGEST_PREAMBLE]) if not dialect.is_samples(row)
    }
    named = [index for index, row in above.items() if _names_axes(row)]
    # A title may hold numbers too, so the samples start only after a row that names axes.
    after = range(min(named, default=0), len(rows))
    first = next((index for index in after if dialect.is_samples(rows[index])), None)
    if first is None:
        raise CaptureError("it has no samples under its headings. Check the export.")
    named = named or [i for i in (first - 2, first - 1) if i in above and _names_time(rows[i])][:1]
    index = max((index for index in named if index < first), default=first - 1)
    if not named and (index < 0 or not _could_head(rows[index], rows[first])):
        warn("lines above a table without headings were skipped", first)
        return None, [], first
    skipped = sum(map(dialect.is_samples, rows[:index]))
    warn("rows of numbers above the headings were skipped", skipped)
    below = rows[index + 1]
    has_units = index + 1 < first and not dialect.is_data(below) and not _is_comment(below)
    return rows[index], below.cells if has_units else [], index + 1 + has_units


def _headings_in(row: Row) -> list[Heading]:
    return [parse_heading(cell) for cell in row.cells if cell and not is_number(cell)]


def _names_axes(row: Row) -> bool:
    return sum(bool(heading.axis) for heading in _headings_in(row)) >= 3


def _names_time(row: Row) -> bool:
    headings = _headings_in(row)
    wordy = len(headings) == _filled_width(row) > 1 and not any(
        map(_CLOCK_TIME.fullmatch, row.cells)
    )
    return wordy and not _is_comment(row) and headings[0].is_time and len(headings[0].words) < 3


def _could_head(row: Row, samples: Row) -> bool:
    return _filled_width(row) == _filled_width(samples) and not any(map(is_number, row.cells))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(_COMMENT) and not is_missing(row.cells[0])


def _usual(widths: Iterator[int]) -> int:
    return Counter(widths).most_common(1)[0][0]


def _filled_width(row: Row) -> int:
    width = len(row.cells)
    while not row.cells[width - 1]:
        width -= 1
    return width
