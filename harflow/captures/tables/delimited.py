"""Parse rows and numbers from delimited text, whichever program saved it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from typing import NamedTuple

import numpy as np

from harflow.captures.capture import BadLineError, CaptureError
from harflow.core.streams import FloatArray

# A comma may be a decimal mark and a space may be padding, so they are tried last.
SEPARATORS = (";", "\t", "|", ",", " ")
BLOCK_CHARACTERS = 100_000
MIXED_DECIMAL_MARKS = (
    "is ambiguous, as the file uses both points and commas in its numbers. "
    "Save it with one decimal mark and no thousands separator."
)
_NUMBER = re.compile(r"[-+−]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][-+−]?\d+)?")
_GROUPED_THOUSANDS = re.compile(r"([-+−]?(0|[1-9]\d{0,2}([.,]\d{3})?))?")
_ZERO_THOUSANDS = re.compile(r"\.000\b")
_ROW_END = re.compile(r';(?="?[,;\t ]{0,99}$)')
_HUNDREDS = re.compile(r"[-+−]?\d{3}")
_MAY_BE_THOUSANDS = (
    "is ambiguous, as its point or comma may separate thousands. Save it with no thousands "
    "separator."
)
_SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#num!", "#ref!", "#value!"}
_MISSING = {"", "-", "na", "n/a", "nan", "-nan", "null", "none"} | _SPREADSHEET_ERRORS


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(text: str, separator: str, first_line: int = 1) -> list[Row]:
    """Split text into its non-empty rows, with their cells unquoted and trimmed.

    A row is one line, so that a stray quote cannot swallow the rows after it.
    """
    lines = enumerate(text.split("\n"), start=first_line)
    return _non_empty_rows((number, _split_line(line, separator)) for number, line in lines)


def text_blocks(text: str, start: int = 0) -> Iterator[str]:
    """Cut text into blocks of whole lines. Parsed at once, it would take many times its size."""
    while start < len(text):
        end = text.find("\n", start + BLOCK_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end


def split_records(text: str, separator: str) -> list[Row]:
    """As `split`, but a properly quoted cell may hold line breaks, as a remark in a sheet does."""
    if separator == " ":
        return split(text, separator)
    reader = csv.reader(StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return _non_empty_rows((reader.line_num - "".join(row).count("\n"), row) for row in reader)
    except csv.Error:
        return split(text, separator)


def _non_empty_rows(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    trimmed = (Row(number, list(map(str.strip, cells))) for number, cells in rows)
    return [row for row in trimmed if any(row.cells)]


def _split_line(line: str, separator: str) -> list[str]:
    # A spreadsheet that expected another separator pads the line, or quotes it as one cell.
    if separator != ",":
        line = line.rstrip(",")
    if ";" in line and (separator != ";" or line.endswith(';"')):  # Some end each row with one.
        line = _ROW_END.sub("", line)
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


def find_mixed_decimal_mark(cells: Sequence[str]) -> int | None:
    """Find the first cell with the rarer decimal mark, if points and commas are mixed.

    One of the two may separate thousands.
    """
    text = "".join(cells)
    if "." not in text or "," not in text:
        return None
    rarer = min(",.", key=text.count)
    return next(index for index, cell in enumerate(cells) if rarer in cell)


class NumberParser:
    """Parses the blocks of one table, which must agree on their decimal mark."""

    def __init__(self) -> None:
        self._decimal_marks: set[str] = set()

    def read_plain(
        self, text: str, separator: str, width: int, start: int = 0
    ) -> FloatArray | None:
        values = None if "," in self._decimal_marks else parse_plain_table(text, separator, start)
        if values is None or values.shape[1] != width:
            return None
        self._decimal_marks |= {"."} if text.find(".", start) >= 0 else set()
        return values

    def read(self, rows: Sequence[Row], columns: Sequence[int]) -> FloatArray:
        """Parse the given columns, which every row must have. A missing value is NaN."""
        cells = [row.cells[column] for row in rows for column in columns]

        def cell_error(index: int, cause: str) -> CaptureError:
            line = rows[index // len(columns)].line
            return BadLineError(line, f": '{cells[index][:60]}' {cause}")

        values = _parse_plain_cells(cells)
        if values is None:
            for index, cell in enumerate(cells):
                if not (is_number(cell) or is_missing(cell)):
                    raise cell_error(index, _explain_non_number(cell))
            values = np.array([np.nan if is_missing(cell) else to_float(cell) for cell in cells])
        text = "".join(cells)
        new_marks = {mark for mark in ".," if mark in text} - self._decimal_marks
        self._decimal_marks |= new_marks
        if len(self._decimal_marks) > 1:
            rarer_mark = min(sorted(new_marks), key=text.count)
            raise cell_error(
                next(index for index, cell in enumerate(cells) if rarer_mark in cell),
                MIXED_DECIMAL_MARKS,
            )
        for first, step in [(0, 1), *((column, len(columns)) for column in range(len(columns)))]:
            ambiguous = _find_thousands_separator(cells[first::step])
            if ambiguous is not None:
                raise cell_error(first + ambiguous * step, _MAY_BE_THOUSANDS)
        is_huge = np.abs(values) > 1e30
        if is_huge.any():
            raise cell_error(int(is_huge.argmax()), "is too large for a reading. Remove the line.")
        return values.reshape(len(rows), len(columns))


def parse_plain_table(text: str, separator: str, start: int = 0) -> FloatArray | None:
    """Parse text that from `start` on is only full rows of numbers with points: the fast path.

    Returns None for anything that `NumberParser` might read differently, or refuse.
    """
    plain = re.compile(rf"[-+.0-9eE \n{re.escape(separator)}]*")
    blocks = []
    try:
        for block in filter(str.strip, text_blocks(text, start)):
            if not plain.fullmatch(block):
                return None
            blocks.append(
                np.loadtxt(StringIO(block), delimiter=separator.strip(" ") or None, ndmin=2)
            )
        values = np.concatenate(blocks)
    except ValueError:
        return None
    head = text[start : start + 5000].rpartition("\n")[0]
    first_rows = [row.cells for row in split(head, separator)]
    is_grouped = np.array(
        [all(map(_GROUPED_THOUSANDS.fullmatch, cells)) for cells in zip(*first_rows, strict=True)]
    )
    largest = np.array([np.abs(column).max() for column in values.T])
    if len(is_grouped) != values.shape[1] or largest.max() > 1e30:
        return None
    # A column that reaches 1000 shows that it has no thousands separator.
    is_suspect = is_grouped & (largest >= 100) & (largest < 1000)
    if not is_suspect.any():
        return values
    has_mark = (values[:, is_suspect] % 1).any() or _ZERO_THOUSANDS.search(text, start)
    return None if is_grouped.all() or has_mark else values


def _find_thousands_separator(cells: list[str]) -> int | None:
    """Find a cell such as 1,016 whose mark may separate thousands.

    It may if all other cells are like it, or are whole numbers that reach the hundreds.
    """
    if not all(map(_GROUPED_THOUSANDS.fullmatch, cells)) or not any(
        map(_HUNDREDS.fullmatch, cells)
    ):
        return None
    return next((index for index, cell in enumerate(cells) if "," in cell or "." in cell), None)


def _parse_plain_cells(cells: list[str]) -> FloatArray | None:
    """Parse cells that are all numbers with points, as is usual: the fast path. Else None."""
    if not re.fullmatch(r"[-+.0-9eE]*", "".join(cells)):
        return None
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def _explain_non_number(cell: str) -> str:
    if re.fullmatch(r"-?\d+([.,]\d{3}){2,}", cell):
        return (
            "has lost its decimal point among thousands separators, as happens in a spreadsheet. "
            "Use the file as the device wrote it."
        )
    return "is not a number. Correct it, or remove the line."
