"""Parse the rows of an ESP32's log, with values in brackets, in cells of their own or in base64."""

import base64
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from harflow.captures.tables.dates import is_time
from harflow.captures.wifi import esp32_columns
from harflow.captures.wifi.esp32_columns import ADDRESS, FIRMWARES, MIN_VALUES, TAG, Columns
from harflow.captures.wifi.esp32_packet import (
    LEGACY_FIELD_VALUES,
    UNSTATED,
    Packet,
    make_packet,
    optional_integer,
)
from harflow.core.streams import Array
from harflow.core.warnings import warn

_BRACKETS = re.compile(r'\[( *-?\d+(?:\.0?)?[\s,;|"][-\d\s,;|".]*)\]', re.ASCII)
_WRAPPED_CELL = re.compile(r'"\[[-\d\s.]+\]"')
_BASE64 = re.compile(r"(?:b')?((?=\d*[A-Za-z+/])[A-Za-z0-9+/]{64,}={0,2})'?")
_PART_OF_ROW = re.compile(r"[A-Za-z0-9+/]{40}|\d(?:[ .,;|\t]+-?\d{1,5}){20}")
_UNIX_TIME = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")
_TO_SPACES = str.maketrans(',;|"', "    ")
_MAX_CELLS_AFTER = 8  # the values, where no brackets or headings show their end
_MIN_FORM_SHARE = 0.1  # of the rows


def parse_rows(text: str) -> list[Packet | None]:
    """Return a packet for each row, or None for a row that is cut short or garbled."""
    # NumPy prints an array on several lines, and pandas saves it so.
    text = _WRAPPED_CELL.sub(lambda match: match[0].replace("\n", " "), text.replace("−", "-"))
    rows = list(_parse_lines(text))
    # A row that lost cells may pass for one of another firmware.
    forms = Counter(row.form for row in rows if row)
    usual_forms = {
        form
        for commonest, commonest_count in forms.most_common(1)
        for form, count in forms.items()
        if count >= _MIN_FORM_SHARE * commonest_count and form.names == commonest.names
    }
    return [row if row and row.form in usual_forms else None for row in rows]


def _parse_lines(text: str) -> Iterator[Packet | None]:
    known_columns = FIRMWARES
    skipped_lines = 0
    for line in text.split("\n"):
        if headings := esp32_columns.parse_headings(line):
            known_columns = (headings, *FIRMWARES)
            continue
        # A row that breaks off runs on into the next.
        yield from [None] * (line.count(TAG) - 1)
        packet = _parse_row(line, known_columns)
        if packet or TAG in line or _PART_OF_ROW.search(line):
            yield packet
        elif re.search(r"\w", line):
            skipped_lines += 1
    warn("lines without CSI, such as boot messages, were skipped", skipped_lines)


def _parse_row(line: str, known_columns: tuple[Columns, ...]) -> Packet | None:
    row = line[line.rindex(TAG) :] if TAG in line else line
    # What precedes the tag is noise, unless the headings give it a name.
    if line.count(TAG) == 1 and "type" in known_columns[0].before[1:] + known_columns[0].after:
        row = line
    elif row.startswith(f'{TAG}"'):
        row = f'"{row}'
    try:
        if match := _BRACKETS.search(row):
            return _parse_bracketed(row, match, known_columns)
        return None if "[" in row else _parse_unbracketed(row.strip(), known_columns)
    except (ValueError, OverflowError):
        return None


def _parse_bracketed(row: str, match: re.Match[str], known_columns: tuple[Columns, ...]) -> Packet:
    start, end = row[: match.start()].rstrip('" '), row[match.end() :].lstrip('" ')
    separator = esp32_columns.find_separator(start or end)
    before = esp32_columns.split_cells(start, separator)
    before = before[:-1] if start.endswith(separator) else before
    sender_place = _sender_place(before)
    width = len(before) - (sender_place or 0)
    fields = {} if sender_place is None else {"mac": before[sender_place]}
    for columns in known_columns:
        if width == _width(columns) and ("mac" in columns.before) == (sender_place is not None):
            after = esp32_columns.split_cells(end, separator)[1:] if columns.after else []
            fields = _name_cells(columns, before, after)
            break
    return make_packet(_integers(match[1]), "brackets", before, [], fields)


def _parse_unbracketed(row: str, known_columns: tuple[Columns, ...]) -> Packet | None:
    separator = esp32_columns.find_separator(row)
    cells = esp32_columns.split_cells(row.rstrip(separator), separator)
    sender_place = _sender_place(cells)
    for columns in (*known_columns, _bare_columns(cells)):
        start = _width(columns) + (sender_place or 0) * ("mac" in columns.before)
        has_sender = "mac" in columns.before + columns.after
        if start >= len(cells) or has_sender != (sender_place is not None):
            continue
        stated = _name_cells(columns, cells[:start], [])
        stated_count = optional_integer(stated.get("len", ""))
        if not esp32_columns.fit(stated):
            continue
        values, after = _take_values(cells[start:], columns, stated_count)
        if len(values) >= MIN_VALUES and len(after) <= max(_MAX_CELLS_AFTER, len(columns.after)):
            fields = _name_cells(columns, cells[:start], after)
            notation = "base64" if _BASE64.fullmatch(cells[start]) else "cells"
            return make_packet(values, notation, cells[:start], after, fields)
    return None


def _bare_columns(cells: list[str]) -> Columns:
    """Without headings or a firmware's columns, the tag or a date may come before the values."""
    first = "".join(cells[:1])
    if first == TAG:
        return Columns(("type",))
    return Columns(("timestamp",) if _UNIX_TIME.fullmatch(first) or is_time(first) else ())


def _take_values(cells: list[str], columns: Columns, stated_count: int) -> tuple[Array, list[str]]:
    """Return the values that these cells start with, and the cells after them."""
    if encoded := _BASE64.fullmatch(cells[0]):
        return np.frombuffer(base64.b64decode(encoded[1]), np.int8).astype(np.int16), cells[1:]
    if len(cells[0]) >= MIN_VALUES:
        return _integers(cells[0]), cells[1:]
    count = stated_count if stated_count <= len(cells) else LEGACY_FIELD_VALUES
    if stated_count == UNSTATED:
        count = columns.value_count or len(cells) - len(columns.after)
    return _integers(" ".join(cells[:count])), cells[count:]


def _sender_place(cells: list[str]) -> int | None:
    return next((place for place, cell in enumerate(cells) if ADDRESS.fullmatch(cell)), None)


def _width(columns: Columns) -> int:
    """The number of columns from the sender's, or else from the first, up to the values."""
    return len(columns.before) - (columns.before.index("mac") if "mac" in columns.before else 0)


def _name_cells(columns: Columns, before: list[str], after: list[str]) -> dict[str, str]:
    """Name the cells from the values outward, as a logger may have added or cut the outermost."""
    named_before = zip(reversed(columns.before), reversed(before), strict=False)
    return dict(zip(columns.after, after, strict=False)) | dict(named_before)


def _integers(text: str) -> Array:
    """Parse integers, all of which may have been saved as floats."""
    cells = text.translate(_TO_SPACES).split()
    if text.count(".") == len(cells):
        cells = [cell.rstrip("0").removesuffix(".") for cell in cells]
    return np.array(cells, np.int16)
