"""The ACC.csv of an Empatica E4: a row of the start time, a row of the rate, and then counts."""

from itertools import pairwise

import numpy as np

from harflow.captures.assembly import assemble_capture
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.clock.stamps import is_unix
from harflow.captures.corrections import keeps_old_reading
from harflow.captures.files import File
from harflow.captures.tables import table
from harflow.captures.tables.dates import DateParser, is_time
from harflow.captures.tables.delimited import SEPARATORS, Row, is_number, split, to_float
from harflow.captures.tables.layout import find_layout
from harflow.captures.tables.text_table import TextTable
from harflow.captures.tables.unit_choice import si_stream
from harflow.captures.tables.units import GRAVITY, Unit
from harflow.core.warnings import warn

_UNIT = Unit("acc", GRAVITY / 64, "m/s^2")


def recognises(file: File) -> bool:
    return _find_header(file.head_text) is not None


def read(file: File, options: ReadOptions) -> Capture:
    header = _find_header(file.head_text)
    if header is None:
        raise CaptureError("it lacks Empatica's start time and rate. Check the manifest's format.")
    if options.quantity not in ("", "acc", "raw"):
        raise CaptureError("it holds acceleration. Correct the manifest's quantity.")
    is_stated = options.rate_hz and (options.units or options.quantity == "raw")
    if is_stated and keeps_old_reading("Empatica's counts were read in the manifest's unit"):
        return table.read(file, options)
    warn("an Empatica counts in 1/64 g, so the manifest's unit was not used", bool(options.units))
    start, rate = header
    rate_hz = to_float(rate.cells[0])
    # Its two rows become blank lines, so that an error still names the right one.
    body = file.text().split("\n", rate.line)[-1]
    samples = TextTable(find_layout("\n" * rate.line + body))
    if samples.width != 3:
        raise CaptureError("it lacks Empatica's three columns. Use the file as it was exported.")
    counts, _, lines = zip(*samples.read(range(3), []), strict=True)
    timestamps_s = _start_s(start) + samples.sample_numbers(np.concatenate(lines)) / rate_hz
    name = stream_name("acc", options.sensor or "imu")
    stream = si_stream(name, timestamps_s, np.concatenate(counts), _UNIT)
    return assemble_capture([stream], rate_hz, UNIX)


def _find_header(text: str) -> tuple[Row, Row] | None:
    """Find the two rows, each of which holds one value three times."""
    for separator in SEPARATORS:
        rows = split(text[:2000], separator)[:10]
        for start, rate in pairwise(rows):
            if _is_thrice(start) and _is_thrice(rate) and is_unix(np.array([_start_s(start)])):
                is_rate = is_number(rate.cells[0]) and to_float(rate.cells[0]) in range(1, 1000)
                return (start, rate) if is_rate else None
    return None


def _is_thrice(row: Row) -> bool:
    return list(filter(None, row.cells)) == [row.cells[0]] * 3


def _start_s(row: Row) -> float:
    """The start is Unix time, or in later exports a date in UTC."""
    cell = row.cells[0]
    if not is_time(cell):
        return to_float(cell) if is_number(cell) else np.nan
    parser = DateParser()
    parser.add([cell], [row.line])
    return float(parser.timestamps("").seconds[0])
