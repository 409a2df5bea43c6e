"""The sheets of an Excel workbook as tab-separated text, in which a line is a row."""

import re
from collections.abc import Sequence
from datetime import date, time, timedelta
from io import BytesIO, StringIO

from harflow.captures import archives, limits
from harflow.captures.capture import CaptureError
from harflow.captures.files import File

Rows = Sequence[Sequence[object]]

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_CSV_ADVICE = "Save it as CSV."
_CELL_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")


def recognises(file: File) -> bool:
    return file.head.startswith(_XLS_MAGIC) or archives.is_zip_with(file, b"xl/workbook.xml")


def sheets(file: File) -> list[tuple[str, str]]:
    """Return each sheet's name and text."""
    limits.check_size(file.size, limits.MAX_WORKBOOK_BYTES, "it is a workbook of", _CSV_ADVICE)
    is_xls = file.head.startswith(_XLS_MAGIC)
    if not is_xls:
        _check_extent(archives.members(file))
    content = file.content()
    try:
        tables = _read_xls(content) if is_xls else _read_xlsx(content)
    except Exception as error:  # On a damaged file, the parsers may raise anything.
        raise CaptureError(f"it is a damaged or locked workbook. {_CSV_ADVICE}") from error
    return [
        (name, "".join("\t".join(map(_cell_text, row)) + "\n" for row in rows))
        for name, rows in tables.items()
    ]


def _read_xlsx(content: bytes) -> dict[str, Rows]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(BytesIO(content))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}


def _read_xls(content: bytes) -> dict[str, Rows]:
    """Read an .xls with xlrd. Calamine would allocate by any cell address in a damaged one."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=StringIO(), ragged_rows=True)

    def cell_value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    tables: dict[str, Rows] = {}
    for sheet in book.sheets():
        rows = [list(map(cell_value, row)) for row in sheet.get_rows()]
        # Short rows are padded as in a CSV export, and no further than the format's 256 columns.
        tables[sheet.name] = [
            row + [""] * (min(sheet.ncols, 256) - len(row)) if row else [] for row in rows
        ]
    return tables


def _check_extent(parts: list[File]) -> None:
    """Refuse sheets that span too many cells.

    A sheet is held as a rectangle, so one far-off cell would claim all memory.
    """
    unpacked_bytes = sum(part.size for part in parts)
    limits.check_size(unpacked_bytes, limits.MAX_WORKBOOK_BYTES, "it unpacks to", _CSV_ADVICE)
    cell_count = 0
    for part in parts:
        row_count = 0
        column_letters = {b""}
        for address in _CELL_ADDRESS.finditer(part.content()):
            row_count = max(row_count, int(address[2][:12]))
            column_letters.add(address[1][:8].upper())
        cell_count += row_count * max(map(_column_number, column_letters))
    if cell_count > limits.MAX_WORKBOOK_CELLS:
        raise CaptureError(
            f"its sheets span more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells. Delete "
            "any stray cell far from the table, or save it as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, date | time):
        return cell.isoformat()
    text = re.sub(r"[\t\r\n]+", " ", str(cell))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
