"""Rows and numbers out of delimited text, whichever program saved it."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.core.streams import FloatArray

# A comma may be a decimal mark and a space may be padding, so they are tried last.
SEPARATORS = (";", "\t", "|", ",", " ")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+−]?\d+)?")
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(text: str, separator: str) -> list[Row]:
    """The rows that hold anything, with their cells unquoted and trimmed.

    A row is one line, so that a stray quote cannot swallow the rows after it.
    """
    rows = []
    for number, line in enumerate(text.split("\n"), start=1):
        if '"' in line:
            quoted = line.strip() if separator == " " else line
            cells = _unquote(quoted, separator)
        else:
            cells = line.split() if separator == " " else line.split(separator)
        cells = list(map(str.strip, cells))
        if any(cells):
            rows.append(Row(number, cells))
    return rows


def _unquote(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def to_float(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


def numbers(rows: Sequence[Row], columns: Sequence[int]) -> FloatArray:
    """The given columns of rows that have them all, with NaN for a missing value."""
    cells = [row.cells[column] for row in rows for column in columns]

    def fault(index: int, cause: str) -> CaptureError:
        return CaptureError(f"line {rows[index // len(columns)].line}: '{cells[index]}' {cause}")

    text = "".join(cells)
    if "." in text and "," in text:
        rarer = min(",.", key=text.count)
        raise fault(
            next(index for index, cell in enumerate(cells) if rarer in cell),
            "is ambiguous, as the file uses both points and commas in its numbers. "
            "Save it with one decimal mark and no thousands separator.",
        )
    values = _plain_numbers(cells, text)
    if values is None:
        for index, cell in enumerate(cells):
            if not (is_number(cell) or is_missing(cell)):
                raise fault(index, _why_no_number(cell))
        values = np.array([np.nan if is_missing(cell) else to_float(cell) for cell in cells])
    if (huge := np.abs(values) > 1e30).any():
        raise fault(int(huge.argmax()), "is too large for a reading. Remove the line.")
    return values.reshape(len(rows), len(columns))


def _plain_numbers(cells: list[str], text: str) -> FloatArray | None:
    """The quick way, for the usual file in which every cell is a number with a point."""
    if not re.fullmatch(r"[-+.0-9eE]*", text):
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
