"""A list that people keep in a spreadsheet: the manifest, or the annotations."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import product
from pathlib import Path

from harflow.captures import limits, workbooks
from harflow.captures.capture import CaptureError
from harflow.captures.files import File
from harflow.captures.tables.delimited import (
    MIXED_MARKS,
    SEPARATORS,
    Row,
    is_missing,
    is_number,
    odd_decimal_mark,
    split_records,
    to_float,
)
from harflow.core.errors import InputError
from harflow.core.text import unguarded
from harflow.core.warnings import collect_warnings, warn


@dataclass(frozen=True)
class Entry:
    """A row, which knows its place so that every fault can name it."""

    file: Path
    line: int
    cells: dict[str, str]

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {message}")

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        cell = self.text(column)
        if is_missing(cell):
            return None
        if not is_number(cell) or abs(value := to_float(cell)) > 1e12:
            raise self.fault(f"{column} is '{cell}', which is not a number. Write it as 12.5.")
        return value


def find_sheet(folder: Path, stem: str) -> Path | None:
    """`stem` as CSV or else as a workbook, in any letter case."""
    found = [
        file
        for suffix in ("csv", "xlsx")
        for file in sorted(folder.glob("".join(f"[{c}{c.upper()}]" for c in f"{stem}.{suffix}")))
        if file.is_file()
    ]
    for other in found[1:]:
        warn(f"{other.name} was ignored, as {found[0].name} lies beside it")
    return next(iter(found), None)


def read_sheet(
    file: Path, required: Sequence[str], optional: Sequence[str] = (), code_page: str = ""
) -> list[Entry]:
    """The rows under the headings. Every cell stays text, so that `01` and `NA` are names."""
    with collect_warnings(file.name):
        header, rows = _find_header(file, _texts(file, code_page), required)
        names = [_column_name(cell) for cell in header.cells]
        _check_columns(Entry(file, header.line, {}), names, required, [*required, *optional])
    entries = []
    for row in rows:
        if [_column_name(cell) for cell in row.cells] == names or _is_comment(row):
            continue
        entry = Entry(file, row.line, dict(zip(names, map(unguarded, row.cells), strict=False)))
        if any(row.cells[len(names) :]):
            raise entry.fault(
                "it has more cells than there are headings. Put quotes around a cell that holds "
                "the separator."
            )
        if empty := [column for column in required if not entry.text(column)]:
            raise entry.fault(f"its {empty[0]} is empty. Fill it in, or remove the line.")
        for column in (*required, *optional):
            if re.search(r"[\x00-\x1f\x7f]", entry.text(column)):
                raise entry.fault(f"its {column} holds a control character. Type the cell again.")
        entries.append(entry)
    _check_marks(entries, [name for name in (*required, *optional) if name.endswith(("_s", "_hz"))])
    return entries


def _texts(path: Path, code_page: str) -> list[str]:
    """The text of the file, or of each sheet if it is a workbook."""
    try:
        file = File.at(path)
        limits.check_size(file.size, limits.SHEET_BYTES, "it is", "Check that it is the list.")
        is_workbook = workbooks.recognises(file)
        sheets = workbooks.sheets(file) if is_workbook else [("", file.text(code_page))]
    except CaptureError as fault:
        raise InputError(f"{path}: {fault}") from fault
    return [unicodedata.normalize("NFC", text) for _, text in sheets]


def _check_marks(entries: list[Entry], columns: list[str]) -> None:
    cells = [entry.text(column) for entry in entries for column in columns]
    if (odd := odd_decimal_mark(cells)) is not None:
        raise entries[odd // len(columns)].fault(f"'{cells[odd]}' {MIXED_MARKS}")


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(row.cells[1:])


def _column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.lower()).strip("_")


def _find_header(file: Path, texts: list[str], required: Sequence[str]) -> tuple[Row, list[Row]]:
    """The row, in any sheet and under any separator, that names most of the required columns."""
    best, found = 0, None
    for text, separator in product(texts, SEPARATORS):
        rows = split_records(text, separator)
        for index, row in enumerate(rows[:50]):
            named = len(set(required) & set(map(_column_name, row.cells)))
            if named > best:
                best, found = named, (row, rows[index + 1 :])
    if found is None:
        raise InputError(
            f"{file}, line 1: there is no row of headings. Save it as CSV, with the columns "
            f"{', '.join(required)}."
        )
    return found


def _check_columns(
    header: Entry, names: list[str], required: Sequence[str], known: Sequence[str]
) -> None:
    unknown = [name for name in names if name and name not in known]
    for column in known:
        alike = [] if column in names else get_close_matches(column, unknown, n=1, cutoff=0.7)
        if names.count(column) > 1:
            raise header.fault(f"there are two {column} columns. Remove one.")
        if column in required and column not in names:
            fix = f"Rename '{alike[0]}' to it." if alike else "Add it."
            raise header.fault(f"there is no {column} column. {fix}")
        if alike:
            warn(f"the column '{alike[0]}' was ignored; rename it if it means {column}")


def check_spelling(entries: Iterable[Entry], column: str) -> None:
    """Refuse `Walk` beside `walk`. As labels they split a class, and as subjects they leak."""
    first: dict[str, Entry] = {}
    for entry in entries:
        value = entry.text(column)
        other = first.setdefault("".join(value.casefold().split()), entry)
        if other.text(column) != value:
            raise entry.fault(
                f"the {column} '{value}' differs only by case or spaces from "
                f"'{other.text(column)}' ({other.file.name}, line {other.line}). Spell them alike."
            )
