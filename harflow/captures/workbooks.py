"""The sheets of an Excel workbook as tab-separated text, in which a line is a row."""

import re
from collections.abc import Sequence
from datetime import date, time, timedelta
from io import BytesIO, StringIO

from harflow.captures import archives, limits
from harflow.captures.capture import CaptureError
from harflow.captures.files import File

Rows = Sequence[Sequence[object]]

_XLS = b"\xd0\xcf\x11\xe0"
_AS_CSV = "Save it as CSV."
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")


def recognises(file: File) -> bool:
    return file.head.startswith(_XLS) or archives.is_zip_with(file, b"xl/workbook.xml")


def sheets(file: File) -> list[tuple[str, str]]:
    """Each sheet's name and text."""
    limits.check_size(file.size, limits.WORKBOOK_BYTES, "it is a workbook of", _AS_CSV)
    is_xls = file.head.startswith(_XLS)
    if not is_xls:
        _check_extent(archives.members(file))
    content = file.content()
    try:
        tables = _from_xls(content) if is_xls else _from_xlsx(content)
    except Exception as error:  # The parsers let out whatever a damaged file runs into.
        raise CaptureError(f"it is a damaged or locked workbook. {_AS_CSV}") from error
    return [
        (name, "".join("\t".join(map(_text, row)) + "\n" for row in rows))
        for name, rows in tables.items()
    ]


def _from_xlsx(content: bytes) -> dict[str, Rows]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(BytesIO(content))
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}


def _from_xls(content: bytes) -> dict[str, Rows]:
    """Calamine reads these too, but allocates by whatever cell address a damaged one holds."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=StringIO(), ragged_rows=True)

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    tables: dict[str, Rows] = {}
    for sheet in book.sheets():
        rows = [list(map(value, row)) for row in sheet.get_rows()]
        # Short rows are padded as in a CSV export, and no further than the format's 256 columns.
        tables[sheet.name] = [
            row + [""] * (min(sheet.ncols, 256) - len(row)) if row else [] for row in rows
        ]
    return tables


def _check_extent(parts: list[File]) -> None:
    """A sheet is held as a rectangle, so one far-off cell would claim all memory."""
    unpacked = sum(part.size for part in parts)
    limits.check_size(unpacked, limits.WORKBOOK_BYTES, "it unpacks to", _AS_CSV)
    cells = 0
    for part in parts:
        rows, letters = 0, {b""}
        for place in _PLACE.finditer(part.content()):
            rows = max(rows, int(place[2][:12]))
            letters.add(place[1][:8].upper())
        cells += rows * max(map(_column_number, letters))
    if cells > limits.WORKBOOK_CELLS:
        raise CaptureError(
            f"its sheets span over the limit of {limits.WORKBOOK_CELLS:,} cells. Delete any stray "
            "cell far from the table, or save it as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, date | time):
        return cell.isoformat()
    text = re.sub(r"[\t\r\n]+", " ", str(cell))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
