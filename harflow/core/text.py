"""Text as people's programs save it, and as they can safely open it."""

import codecs
import csv
import re
from collections.abc import Iterable
from io import StringIO

from harflow.core.warnings import warn

SIMULATED_MARK = "# SIMULATED by harflow"  # the first line of each simulated table

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Byte by byte, so that a row added in another program does not garble the UTF-8 around it.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_FORMULA = r"(?='*[-=+@])"


def decode(content: bytes | memoryview, code_page: str = "") -> str:
    """The text of a file, with every line ending in a plain newline.

    `code_page` is for text that is not Unicode, where something shows it not to be Western.
    """
    encoding = _wide_encoding(bytes(content[:2000]))
    try:
        text = str(content, encoding, "replace") if encoding else str(content, "utf-8")
    except UnicodeDecodeError:
        name = code_page or "Windows-1252"
        warn(f"text that is not UTF-8 was read as {name}; save as UTF-8 if names look wrong")
        if code_page:
            text = str(content, code_page, "replace")
        else:
            text = str(content, "utf-8", "surrogateescape").translate(_WINDOWS_1252)
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: in mostly Latin text every second byte is zero.
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > 0.7 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def as_csv(rows: Iterable[Iterable[str]]) -> str:
    """Write CSV, with a quote before each cell that a spreadsheet would run as a formula."""
    text = StringIO()
    escaped = ([re.sub(f"^{_FORMULA}", "'", cell) for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(escaped)
    return text.getvalue()


def unguarded(cell: str) -> str:
    """Take the quote that `as_csv` added off a cell."""
    return re.sub(f"^'{_FORMULA}", "", cell)
