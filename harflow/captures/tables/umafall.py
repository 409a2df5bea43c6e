"""UMAFall files (Casilari and Santoyo-Ramón): the samples of several sensors in one table."""

import re

import numpy as np

from harflow.captures.assembly import gather
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.delimited import SEPARATORS, Numbers, Row, split
from harflow.captures.tables.units import find_unit, in_si
from harflow.core.warnings import warn

_COLUMNS = ("timestamp", "sample no", "x-axis", "y-axis", "z-axis", "sensor type", "sensor id")
_HEADER = re.compile(r"\W+".join(_COLUMNS), re.IGNORECASE)
_POSITION = re.compile(r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}\W+(\d+)\W+(\w+)", re.IGNORECASE)
_UNIT_OF_TYPE = {0: "g", 1: "deg/s", 2: "uT"}


def recognises(file: File) -> bool:
    return _HEADER.search(file.opening[:20_000]) is not None


def read(file: File, options: ReadOptions) -> Capture:
    """A stream for each quantity at each position on the body, such as `wrist.acc`."""
    text = file.text()
    header = _HEADER.search(text)
    if not header:
        raise CaptureError("it lacks UMAFall's row of column names. Check the manifest's format.")
    positions = {int(id_): place.lower() for id_, place in _POSITION.findall(text[: header.end()])}
    separator = next((each for each in SEPARATORS if each in header[0]), ";")
    header_line = text.count("\n", 0, header.end()) + 1
    table = Numbers().read_plain(text[header.end() :].partition("\n")[2], separator, len(_COLUMNS))
    if table is None:
        rows = [row for row in split(text, separator) if row.line > header_line]
        table = Numbers().read(_whole_rows(rows), range(len(_COLUMNS)))

    streams = []
    for type_, id_ in np.unique(table[:, 5:], axis=0):
        unit = find_unit(_UNIT_OF_TYPE.get(type_, ""))
        if unit is None or id_ not in positions:
            raise CaptureError(
                f"it has rows of sensor {id_:g} and type {type_:g}, which its header does not "
                "describe. Use the file as the device wrote it."
            )
        if options.quantity not in ("", unit.quantity):
            continue
        name = stream_name(unit.quantity, options.sensor, positions[id_])
        own = table[(table[:, 5] == type_) & (table[:, 6] == id_)]
        streams.append(in_si(name, own[:, 0] / 1000, own[:, 2:5], unit))
    return gather(streams, None)


def _whole_rows(rows: list[Row]) -> list[Row]:
    """The rows of samples, without comments and without rows that are cut short."""
    samples = [row for row in rows if not row.cells[0].startswith(("%", "#"))]
    widths = [len(row.cells) - row.cells.count("") for row in samples]
    for row, width in zip(samples, widths, strict=True):
        if width > len(_COLUMNS):
            raise CaptureError(
                f"line {row.line} has {width} values, not {len(_COLUMNS)}. "
                "Use the file as the device wrote it."
            )
    warn("rows that were cut short were skipped", len(samples) - widths.count(len(_COLUMNS)))
    return [row for row, width in zip(samples, widths, strict=True) if width == len(_COLUMNS)]
