"""SisFall files (Sucerquia et al. 2017): raw counts of three sensors, with no headings or time."""

import re

import numpy as np

from harflow.captures.assembly import assemble_capture
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.delimited import NumberParser, is_number, to_float
from harflow.captures.tables.layout import Layout, find_layout
from harflow.captures.tables.physics import median_norm
from harflow.captures.tables.unit_choice import si_stream
from harflow.captures.tables.units import GRAVITY, Unit
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

_RATE_HZ = 200
# A count is the whole range over two to the number of bits.
_SENSORS = (
    ("", Unit("acc", 32 / 2**13 * GRAVITY, "m/s^2")),  # ADXL345
    ("", Unit("gyro", np.radians(4000 / 2**16), "rad/s")),  # ITG3200
    ("mma8451q", Unit("acc", 16 / 2**14 * GRAVITY, "m/s^2")),
)


def recognises(file: File) -> bool:
    """Whether the file has nine columns in which both accelerometers show the same gravity."""
    try:
        rows = _layout(file.head_text[:3000].rpartition("\n")[0]).first_rows()
    except CaptureError:
        return False
    cells = [row.cells[:9] for row in rows if all(map(is_number, row.cells[:9]))]
    if not cells:
        return False
    counts = np.clip([list(map(to_float, row)) for row in cells], -1e6, 1e6)
    adxl345_g = counts[:, :3] / 256
    mma8451q_g = counts[:, 6:] / 1024
    show_gravity = all(0.5 < median_norm(acc_g) < 2 for acc_g in (adxl345_g, mma8451q_g))
    return bool(show_gravity and np.median(np.abs(adxl345_g - mma8451q_g)) < 0.3)


def read(file: File, options: ReadOptions) -> Capture:
    counts = _read_counts(file.text())
    rate_hz = options.rate_hz or _RATE_HZ
    warn(f"the file has no time or units, so SisFall's sensors and {rate_hz:g} Hz were assumed")
    timestamps_s = np.arange(len(counts)) / rate_hz
    streams = [
        si_stream(
            stream_name(unit.quantity, options.sensor or "imu", chip), timestamps_s, xyz, unit
        )
        for (chip, unit), xyz in zip(_SENSORS, np.hsplit(counts, 3), strict=True)
        if options.quantity in ("", unit.quantity)
    ]
    return assemble_capture(streams, rate_hz)


def _read_counts(text: str) -> FloatArray:
    """Parse the raw counts. A semicolon ends each row, so a last row without one is cut short."""
    body, _, last_line = text.rpartition("\n")
    if re.search(r"\d\Z", last_line) and body.endswith(";"):
        warn("rows that were cut short were skipped")
        text = body
    parser = NumberParser()
    return np.concatenate([parser.read(rows, range(9)) for rows in _layout(text).blocks()])


def _layout(text: str) -> Layout:
    layout = find_layout(text)
    if layout.width != 9 or any(heading.axis or heading.is_time for heading in layout.headings):
        raise CaptureError("it lacks SisFall's nine columns. Check the manifest's format.")
    return layout
