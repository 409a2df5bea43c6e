"""Three axes and their timestamps, made into a stream."""

from dataclasses import replace

import numpy as np

from harflow.captures import clocks
from harflow.captures.capture import Capture, CaptureError
from harflow.captures.units import Unit
from harflow.core.notes import listening, note
from harflow.core.streams import FloatArray, Stream


def inertial_stream(
    name: str, stamps_s: FloatArray, xyz: FloatArray, unit: Unit, rate_hz: float | None
) -> Stream:
    """A stream in SI units, from the rows that have a time and all three axes."""
    with listening(name):
        present = np.isfinite(xyz).all(axis=1) & np.isfinite(stamps_s)
        note("rows with a missing value were skipped", np.sum(~present))
        origin_s = stamps_s[present.argmax()]
        clock = clocks.repair(_since(origin_s, stamps_s[present]), xyz[present], rate_hz)
    values = xyz[present][clock.rows] * unit.to_si
    if not np.ptp(values, axis=0).any():
        raise CaptureError("its sensor is dead: the readings never change. Check the device.")
    time_s = origin_s + clock.time_s
    return Stream(name, unit.si, time_s, values, clock.rate_hz, clock.rate_hz / 2, ("x", "y", "z"))


def gather(streams: list[Stream], faults: dict[str, CaptureError], absolute: bool) -> Capture:
    """The streams that could be read, with a warning for each of the others."""
    if not streams:
        raise next(iter(faults.values()), CaptureError("it holds no samples. Capture it again."))
    for name, fault in faults.items():
        with listening(name):
            note(f"a stream was left out: {fault}")
    first_s = min(float(stream.time_s[0]) for stream in streams)
    streams = [replace(each, time_s=_since(first_s, each.time_s)) for each in streams]
    return Capture(streams, first_s if absolute else None)


def _since(origin_s: float, time_s: FloatArray) -> FloatArray:
    """To the microsecond, which is all that a float keeps of the time since 1970."""
    return np.round(time_s - origin_s, 6)
