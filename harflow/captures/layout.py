"""Where the headings and the samples stand in a text table."""

from collections import Counter
from dataclasses import dataclass

from harflow.captures.capture import CaptureError
from harflow.captures.columns import Heading, parse_heading
from harflow.captures.delimited import SEPARATORS, Row, is_missing, is_number, split
from harflow.core.notes import note

_COMMENT = ("#", "%", "//")
_LONGEST_PREAMBLE = 200


@dataclass(frozen=True)
class Layout:
    """Rows of at least `width` cells, under `headings` if the table has any."""

    headings: list[Heading]
    rows: list[Row]
    width: int


def find_separator(text: str) -> str | None:
    """The separator that makes rows of numbers out of the text, if one does."""
    lines = text.split("\n")
    sample = "\n".join(lines[:: len(lines) // 500 + 1])
    found = {each: sum(map(_is_samples, split(sample, each))) for each in SEPARATORS}
    most = max(found.values())
    return next(each for each in SEPARATORS if 2 * found[each] > most) if most else None


def find_layout(text: str) -> Layout:
    separator = find_separator(text)
    if separator is None:
        raise CaptureError("it holds no rows of three or more numbers. Check the export.")
    rows = split(text, separator)
    headings, start = _find_headings(rows)
    below = [row for row in rows[start:] if not _is_comment(row)]
    rows = [row for row in below if _is_data(row)]
    note("lines without samples were skipped", len(below) - len(rows))
    width = len(headings) or Counter(map(_filled_width, rows)).most_common(1)[0][0]

    for row in rows:
        if _filled_width(row) > width:
            raise CaptureError(
                f"line {row.line} has {_filled_width(row)} values, but the table has {width} "
                "columns. Correct the line, or save the file with another separator."
            )
    # A column that no row reaches, such as one for remarks, does not make every row short.
    width = min(width, Counter(len(row.cells) for row in rows).most_common(1)[0][0])
    whole = [row for row in rows if len(row.cells) >= width]
    note("rows that were cut short were skipped", len(rows) - len(whole))
    return Layout(headings[:width], whole, width)


def _find_headings(rows: list[Row]) -> tuple[list[Heading], int]:
    """The headings above the samples, and the index of the row after them."""
    named = [index for index, row in enumerate(rows[:_LONGEST_PREAMBLE]) if _names_axes(row)]
    # A title may hold numbers too, so the samples start only after a row that names axes.
    after = range(min(named, default=0), len(rows))
    first = next((index for index in after if _is_samples(rows[index])), None)
    if first is None:
        raise CaptureError("it has no samples under its headings. Check the export.")
    index = max((index for index in named if index < first), default=first - 1)
    if not named and (index < 0 or _filled_width(rows[index]) != _filled_width(rows[first])):
        note("lines above a table without headings were skipped", first)
        return [], first
    note("rows of numbers above the headings were skipped", sum(map(_is_samples, rows[:index])))
    names = rows[index].cells[: _filled_width(rows[index])]
    below = rows[index + 1]
    has_units = index + 1 < first and not _is_data(below) and not _is_comment(below)
    units = below.cells + [""] * len(names) if has_units else [""] * len(names)
    return list(map(parse_heading, names, units)), index + 1 + has_units


def _names_axes(row: Row) -> bool:
    words = [cell for cell in row.cells if not is_number(cell)]
    return sum(bool(parse_heading(cell).axis) for cell in words) >= 3 and not _is_samples(row)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(_COMMENT) and not is_missing(row.cells[0])


def _is_samples(row: Row) -> bool:
    return sum(map(is_number, row.cells)) >= 3 and not _is_comment(row)


def _is_data(row: Row) -> bool:
    """False for a row of units, a repeated heading, or a message between the samples."""
    first = row.cells[0]
    if first[:1].isalpha() and not is_missing(first):
        return _is_samples(row)
    return first[:1].isdigit() or any(map(is_number, row.cells)) or all(map(is_missing, row.cells))


def _filled_width(row: Row) -> int:
    width = len(row.cells)
    while not row.cells[width - 1]:
        width -= 1
    return width
