"""UMAFall files (Casilari and Santoyo-Ramón): the samples of several sensors in one table."""

import re

import numpy as np

from harflow.captures.assembly import assemble_capture
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.delimited import SEPARATORS, NumberParser, Row, split
from harflow.captures.tables.unit_choice import si_stream
from harflow.captures.tables.units import find_unit
from harflow.core.warnings import warn

_COLUMNS = ("timestamp", "sample no", "x-axis", "y-axis", "z-axis", "sensor type", "sensor id")
_HEADER = re.compile(r"\W+".join(_COLUMNS), re.IGNORECASE)
_POSITION = re.compile(r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}\W+(\d+)\W+(\w+)", re.IGNORECASE)
_UNIT_BY_TYPE = {0: "g", 1: "deg/s", 2: "uT"}


def recognises(file: File) -> bool:
    return _HEADER.search(file.head_text[:20_000]) is not None


def read(file: File, options: ReadOptions) -> Capture:
    """Read a stream for each quantity at each position on the body, such as `wrist.acc`."""
    text = file.text()
    header = _HEADER.search(text)
    if not header:
        raise CaptureError("it lacks UMAFall's row of column names. Check the manifest's format.")
    positions = {
        int(sensor_id): position.lower()
        for sensor_id, position in _POSITION.findall(text[: header.end()])
    }
    separator = next((candidate for candidate in SEPARATORS if candidate in header[0]), ";")
    header_line = text.count("\n", 0, header.end()) + 1
    table = NumberParser().read_plain(
        text[header.end() :].partition("\n")[2], separator, len(_COLUMNS)
    )
    if table is None:
        rows = [row for row in split(text, separator) if row.line > header_line]
        table = NumberParser().read(_complete_rows(rows), range(len(_COLUMNS)))

    streams = []
    for sensor_type, sensor_id in np.unique(table[:, 5:], axis=0):
        unit = find_unit(_UNIT_BY_TYPE.get(sensor_type, ""))
        if unit is None or sensor_id not in positions:
            raise CaptureError(
                f"it has rows of sensor {sensor_id:g} and type {sensor_type:g}, which its header "
                "does not describe. Use the file as the device wrote it."
            )
        if options.quantity not in ("", unit.quantity):
            continue
        name = stream_name(unit.quantity, options.sensor, positions[sensor_id])
        sensor_rows = table[(table[:, 5] == sensor_type) & (table[:, 6] == sensor_id)]
        streams.append(si_stream(name, sensor_rows[:, 0] / 1000, sensor_rows[:, 2:5], unit))
    return assemble_capture(streams, None)


def _complete_rows(rows: list[Row]) -> list[Row]:
    """Keep the rows of samples, without comments and without rows that are cut short."""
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
