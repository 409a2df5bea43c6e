"""SisFall files (Sucerquia et al. 2017): raw counts of three sensors, with no headings or time."""

import re

import numpy as np

from harflow.captures.assembly import gather
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.delimited import Numbers, is_number, to_float
from harflow.captures.tables.layout import Layout, find_layout
from harflow.captures.tables.units import GRAVITY, Unit, in_si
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
    """Nine columns are SisFall's if both accelerometers show the same gravity."""
    try:
        rows = _layout(file.opening[:3000].rpartition("\n")[0]).first_rows()
    except CaptureError:
        return False
    cells = [row.cells[:9] for row in rows if all(map(is_number, row.cells[:9]))]
    if not cells:
        return False
    counts = np.clip([list(map(to_float, row)) for row in cells], -1e6, 1e6)
    first, second = counts[:, :3] / 256, counts[:, 6:] / 1024
    level_g = np.median(np.linalg.norm(first, axis=1))
    return bool(0.5 < level_g < 2 and np.median(np.abs(first - second)) < 0.3)


def read(file: File, options: ReadOptions) -> Capture:
    counts = _counts(file.text())
    rate_hz = options.rate_hz or _RATE_HZ
    warn(f"it has no time or units, so SisFall's sensors and {rate_hz:g} Hz were taken")
    stamps_s = np.arange(len(counts)) / rate_hz
    streams = [
        in_si(stream_name(unit.quantity, options.sensor or "imu", chip), stamps_s, xyz, unit)
        for (chip, unit), xyz in zip(_SENSORS, np.hsplit(counts, 3), strict=True)
        if options.quantity in ("", unit.quantity)
    ]
    return gather(streams, rate_hz)


def _counts(text: str) -> FloatArray:
    """A semicolon ends each row, so a last row without one was cut short."""
    body, _, last = text.rpartition("\n")
    if re.search(r"\d\Z", last) and body.endswith(";"):
        warn("rows that were cut short were skipped")
        text = body
    numbers = Numbers()
    return np.concatenate([numbers.read(rows, range(9)) for rows in _layout(text).blocks()])


def _layout(text: str) -> Layout:
    layout = find_layout(re.sub(r'(?m);(?="?[,;\t ]*$)', "", text))
    if layout.width != 9 or any(heading.axis or heading.is_time for heading in layout.headings):
        raise CaptureError("it lacks SisFall's nine columns. Check the manifest's format.")
    return layout
