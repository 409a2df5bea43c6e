"""Read a table that people edit in a spreadsheet: the manifest, or the annotations."""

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
    MIXED_DECIMAL_MARKS,
    SEPARATORS,
    Row,
    find_mixed_decimal_mark,
    is_missing,
    is_number,
    split_records,
    to_float,
)
from harflow.core.errors import InputError
from harflow.core.text import unguarded
from harflow.core.warnings import collect_warnings, warn


@dataclass(frozen=True)
class SheetRow:
    """A row of a sheet, with its file and line for error messages."""

    file: Path
    line: int
    cells: dict[str, str]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {message}")

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        cell = self.text(column)
        if is_missing(cell):
            return None
        if not is_number(cell) or abs(to_float(cell)) > 1e12:
            raise self.error(f"{column} is '{cell}', which is not a number. Write it as 12.5.")
        return to_float(cell)


def find_sheet(folder: Path, stem: str) -> Path | None:
    """Find `<stem>.csv`, or else `<stem>.xlsx`, in any letter case."""
    matches = [
        file
        for suffix in ("csv", "xlsx")
        for file in sorted(
            folder.glob("".join(f"[{char}{char.upper()}]" for char in f"{stem}.{suffix}"))
        )
        if file.is_file()
    ]
    for ignored in matches[1:]:
        warn(f"{ignored.name} was ignored, as {matches[0].name} is in the same folder")
    return next(iter(matches), None)


def read_sheet(
    file: Path, required: Sequence[str], optional: Sequence[str] = (), code_page: str = ""
) -> list[SheetRow]:
    """Read the rows under the headings. Every cell stays text, so `01` and `NA` are names."""
    with collect_warnings(file.name):
        header, rows = _find_header(file, _read_texts(file, code_page), required)
        names = [_column_name(cell) for cell in header.cells]
        _check_columns(SheetRow(file, header.line, {}), names, required, [*required, *optional])
    entries = []
    for row in rows:
        if [_column_name(cell) for cell in row.cells] == names or _is_comment(row):
            continue
        entry = SheetRow(file, row.line, dict(zip(names, map(unguarded, row.cells), strict=False)))
        if any(row.cells[len(names) :]):
            raise entry.error(
                "it has more cells than the header row. Put quotes around a cell that holds the "
                "separator."
            )
        empty = [column for column in required if not entry.text(column)]
        if empty:
            raise entry.error(f"its {empty[0]} is empty. Fill it in, or remove the line.")
        for column in (*required, *optional):
            if re.search(r"[\x00-\x1f\x7f]", entry.text(column)):
                raise entry.error(
                    f"its {column} holds a control character, such as NUL. Type the cell again."
                )
        entries.append(entry)
    numeric_columns = [name for name in (*required, *optional) if name.endswith(("_s", "_hz"))]
    _check_decimal_marks(entries, numeric_columns)
    return entries


def _read_texts(path: Path, code_page: str) -> list[str]:
    """Return the text of the file, or of each sheet if it is a workbook."""
    try:
        file = File.from_path(path)
        limits.check_size(
            file.size, limits.MAX_SHEET_BYTES, "it is", "Check that it is the right file."
        )
        is_workbook = workbooks.recognises(file)
        sheets = workbooks.sheets(file) if is_workbook else [("", file.text(code_page))]
    except CaptureError as error:
        raise InputError(f"{path}: {error}") from error
    return [unicodedata.normalize("NFC", text) for _, text in sheets]


def _check_decimal_marks(entries: list[SheetRow], columns: list[str]) -> None:
    cells = [entry.text(column) for entry in entries for column in columns]
    index = find_mixed_decimal_mark(cells)
    if index is not None:
        raise entries[index // len(columns)].error(f"'{cells[index]}' {MIXED_DECIMAL_MARKS}")


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(row.cells[1:])


def _column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.lower()).strip("_")


def _find_header(file: Path, texts: list[str], required: Sequence[str]) -> tuple[Row, list[Row]]:
    """Return the header row and the rows below it.

    The header is the row, in any sheet and under any separator, that names most of the required
    columns.
    """
    best_count = 0
    best_table = None
    for text, separator in product(texts, SEPARATORS):
        rows = split_records(text, separator)
        for index, row in enumerate(rows[:50]):
            match_count = len(set(required) & set(map(_column_name, row.cells)))
            if match_count > best_count:
                best_count = match_count
                best_table = row, rows[index + 1 :]
    if best_table is None:
        raise InputError(
            f"{file}, line 1: there is no header row. Save it as CSV, with the columns "
            f"{', '.join(required)}."
        )
    return best_table


def _check_columns(
    header: SheetRow, names: list[str], required: Sequence[str], known: Sequence[str]
) -> None:
    unknown = [name for name in names if name and name not in known]
    for column in known:
        similar = [] if column in names else get_close_matches(column, unknown, n=1, cutoff=0.7)
        if names.count(column) > 1:
            raise header.error(f"there are two {column} columns. Remove one.")
        in_ms = [name for name in unknown if re.fullmatch(rf"{column[:-2]}.*_(ms|milli\w*)", name)]
        if column.endswith("_s") and column not in names and in_ms:
            raise header.error(
                f"'{in_ms[0]}' is in milliseconds. Divide it by 1,000, and name it {column}."
            )
        if column in required and column not in names:
            advice = f"Rename '{similar[0]}' to {column}." if similar else "Add it."
            raise header.error(f"there is no {column} column. {advice}")
        if similar:
            warn(f"the column '{similar[0]}' was ignored; rename it if it means {column}")


def spelling_key(name: str) -> str:
    return "".join(name.casefold().split())


def check_spelling(entries: Iterable[SheetRow], column: str) -> None:
    """Refuse values that differ only by case or spaces, such as `Walk` and `walk`.

    As labels they would split a class, and as subjects they would leak.
    """
    first_by_key: dict[str, SheetRow] = {}
    for entry in entries:
        value = entry.text(column)
        earlier = first_by_key.setdefault(spelling_key(value), entry)
        if earlier.text(column) != value:
            raise entry.error(
                f"the {column} '{value}' differs only by case or spaces from "
                f"'{earlier.text(column)}' ({earlier.file.name}, line {earlier.line}). Spell them "
                "the same way."
            )
