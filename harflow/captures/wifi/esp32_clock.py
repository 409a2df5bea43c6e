"""The times of an ESP32's packets: by the chip's clock, a logger's, or the stated rate."""

import numpy as np

from harflow.captures.capture import UNIX, CaptureError, ReadOptions
from harflow.captures.clock import stamps
from harflow.captures.tables.dates import DateParser, is_time
from harflow.captures.tables.delimited import is_number, to_float
from harflow.captures.wifi.esp32_packet import UNSTATED, Packet
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

_TICKS_S = {"seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_MIN_RATE_HZ, _MAX_RATE_HZ = 2, 2000


def timestamps(packets: list[Packet], options: ReadOptions) -> tuple[FloatArray, str]:
    """Return each packet's time in seconds, and the name of the clock."""
    if packets[0].clock_us != UNSTATED:
        clock_us = np.array([packet.clock_us for packet in packets])
        return stamps.unwrap(clock_us, bits=32) / 1e6, ""
    host_times = [packet.host_time for packet in packets]
    counted_s = _from_numbers(host_times)
    if counted_s is not None:
        return counted_s, UNIX if stamps.is_unix(counted_s) else ""
    dates = [cell if is_time(cell) else "" for cell in host_times]
    if 2 * sum(map(bool, dates)) > len(dates):
        parser = DateParser()
        parser.add(dates, range(len(dates)))
        return parser.timestamps(options.timezone)
    if not options.rate_hz:
        raise CaptureError(
            "its rows of ESP32 CSI have no column that is known to hold their time. Keep the "
            "header row that the firmware prints. Or add a rate_hz column to the manifest."
        )
    warn(
        "no column is known to hold the time, so timestamps were computed from the stated rate",
        packets[0].form.cells_before > 0,
    )
    return np.array([packet.number for packet in packets]) / options.rate_hz, ""


def _from_numbers(cells: list[str]) -> FloatArray | None:
    """Convert numbers by the one unit that gives a likely rate, if they are numbers that rise."""
    ticks = np.array([to_float(cell) if is_number(cell) else np.nan for cell in cells])
    ticks[np.abs(ticks) > 1e20] = np.nan
    known = ticks[np.isfinite(ticks)]
    if len(known) <= max(1, len(ticks) / 2):
        return None
    lag = max(1, min(len(known) // 4, 100))
    step = np.median(known[lag:] - known[:-lag]) / lag
    # A step of exactly one is a counter's as likely as a clock's.
    if (np.diff(known) == 1).mean() > 0.9:
        return None
    for unit, tick_s in _TICKS_S.items():
        if 1 / _MAX_RATE_HZ < step * tick_s <= 1 / _MIN_RATE_HZ:
            warn(f"the time was assumed to be in {unit}, which gives a plausible rate")
            return np.asarray(ticks * tick_s)
    return None
