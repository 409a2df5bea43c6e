"""Rows and numbers out of delimited text, whichever program saved it."""

import csv
import re
from collections.abc import Iterable, Sequence
from io import StringIO
from typing import NamedTuple

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.core.streams import FloatArray

# A comma may be a decimal mark and a space may be padding, so they are tried last.
SEPARATORS = (";", "\t", "|", ",", " ")
MIXED_MARKS = (
    "is ambiguous, as the file uses both points and commas in its numbers. "
    "Save it with one decimal mark and no thousands separator."
)
_NUMBER = re.compile(r"[-+−]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][-+−]?\d+)?")
_GROUPED = re.compile(r"([-+−]?(0|[1-9]\d{0,2}([.,]\d{3})?))?")
_HUNDREDS = re.compile(r"[-+−]?\d{3}")
_MAY_BE_THOUSANDS = (
    "is ambiguous, as its mark may separate thousands. Save it with no thousands separator."
)
_MISSING = {"", "-", "na", "n/a", "nan", "-nan", "null", "none"}
_MISSING |= {"#n/a", "#div/0!", "#num!", "#ref!", "#value!"}


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(text: str, separator: str, first_line: int = 1) -> list[Row]:
    """The rows that hold anything, with their cells unquoted and trimmed.

    A row is one line, so that a stray quote cannot swallow the rows after it.
    """
    lines = enumerate(text.split("\n"), start=first_line)
    return _filled((number, _cells(line, separator)) for number, line in lines)


def split_records(text: str, separator: str) -> list[Row]:
    """As `split`, but a properly quoted cell may hold line breaks, as a remark in a sheet does."""
    if separator == " ":
        return split(text, separator)
    reader = csv.reader(StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return _filled((reader.line_num - "".join(row).count("\n"), row) for row in reader)
    except csv.Error:
        return split(text, separator)


def _filled(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    trimmed = (Row(number, list(map(str.strip, cells))) for number, cells in rows)
    return [row for row in trimmed if any(row.cells)]


def _cells(line: str, separator: str) -> list[str]:
    # A spreadsheet that expected another separator pads the line, or quotes it as one cell.
    if separator != ",":
        line = line.rstrip(",")
    if line.count('"') == 2 and line.startswith('"') and line.endswith('"'):
        line = line[1:-1]
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        quoted = [line.strip() if separator == " " else line]
        return next(csv.reader(quoted, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def to_float(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


def odd_decimal_mark(cells: Sequence[str]) -> int | None:
    """A cell with a comma among points, or the reverse. One of them may separate thousands."""
    text = "".join(cells)
    if "." not in text or "," not in text:
        return None
    rarer = min(",.", key=text.count)
    return next(index for index, cell in enumerate(cells) if rarer in cell)


class Numbers:
    """Reads the blocks of one table, which must agree on their decimal mark."""

    def __init__(self) -> None:
        self._marks: set[str] = set()

    def read_plain(self, text: str, separator: str, width: int) -> FloatArray | None:
        values = None if "," in self._marks else plain_table(text, separator)
        if values is None or values.shape[1] != width:
            return None
        self._marks |= {"."} if "." in text else set()
        return values

    def read(self, rows: Sequence[Row], columns: Sequence[int]) -> FloatArray:
        """The given columns of rows that have them all, with NaN for a missing value."""
        cells = [row.cells[column] for row in rows for column in columns]

        def fault(index: int, cause: str) -> CaptureError:
            line = rows[index // len(columns)].line
            return CaptureError(f"line {line}: '{cells[index][:60]}' {cause}")

        values = _plain_numbers(cells)
        if values is None:
            for index, cell in enumerate(cells):
                if not (is_number(cell) or is_missing(cell)):
                    raise fault(index, _why_no_number(cell))
            values = np.array([np.nan if is_missing(cell) else to_float(cell) for cell in cells])
        text = "".join(cells)
        new = {mark for mark in ".," if mark in text} - self._marks
        self._marks |= new
        if len(self._marks) > 1:
            odd = min(sorted(new), key=text.count)
            raise fault(next(i for i, cell in enumerate(cells) if odd in cell), MIXED_MARKS)
        for first, step in [(0, 1), *((n, len(columns)) for n in range(len(columns)))]:
            if (marked := _thousands(cells[first::step])) is not None:
                raise fault(first + marked * step, _MAY_BE_THOUSANDS)
        if (huge := np.abs(values) > 1e30).any():
            raise fault(int(huge.argmax()), "is too large for a reading. Remove the line.")
        return values.reshape(len(rows), len(columns))


def plain_table(text: str, separator: str) -> FloatArray | None:
    """The quick way, for text that is nothing but full rows of numbers with points.

    It gives None for anything that `Numbers` might read otherwise, or question.
    """
    if not re.fullmatch(rf"[-+.0-9eE \n{re.escape(separator)}]*", text) or not text.strip():
        return None
    try:
        values = np.loadtxt(StringIO(text), delimiter=separator.strip(" ") or None, ndmin=2)
    except ValueError:
        return None
    some = [row.cells for row in split(text[:5000].rpartition("\n")[0], separator)]
    grouped = np.array([all(map(_GROUPED.fullmatch, cells)) for cells in zip(*some, strict=True)])
    if len(grouped) != values.shape[1] or grouped.all() or (np.abs(values) > 1e30).any():
        return None
    marked = (values % 1).any(axis=0) | bool(re.search(r"\.000\b", text))
    return None if (grouped & marked & (np.abs(values) >= 100).any(axis=0)).any() else values


def _thousands(cells: list[str]) -> int | None:
    """A cell such as 1,016, if all others are like it or are whole numbers that reach up to it."""
    if not all(map(_GROUPED.fullmatch, cells)) or not any(map(_HUNDREDS.fullmatch, cells)):
        return None
    return next((index for index, cell in enumerate(cells) if "," in cell or "." in cell), None)


def _plain_numbers(cells: list[str]) -> FloatArray | None:
    """The quick way, for the usual file in which every cell is a number with a point."""
    if not re.fullmatch(r"[-+.0-9eE]*", "".join(cells)):
        return None
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def _why_no_number(cell: str) -> str:
    if re.fullmatch(r"-?\d+([.,]\d{3}){2,}", cell):
        return (
            "has lost its decimal point among thousands separators, as happens in a spreadsheet. "
            "Use the file as the device wrote it."
        )
    return "is not a number. Correct it, or remove the line."
