"""A reader's input, `ReadOptions`, and its output, `Capture`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from harflow.core.streams import Stream

UNIX = "unix"
TIME_OF_DAY = "time of day"


class CaptureError(Exception):
    """A file cannot be read. The message gives the cause and the fix, but not the file's name."""


class BadLineError(CaptureError):
    """One `line` of a text, counted from 1, cannot be read."""

    def __init__(self, line: int, rest: str) -> None:
        super().__init__(f"line {line}{rest}")
        self.line = line


@dataclass(frozen=True)
class ReadOptions:
    """What the manifest says about a file."""

    sensor: str = ""
    quantity: str = ""
    units: tuple[str, ...] = ()
    rate_hz: float | None = None
    format: str = ""
    offset_s: float = 0.0
    sender: str = ""
    timezone: str = ""
    variable: str = ""


@dataclass(frozen=True)
class Capture:
    """The streams of one file. Time counts from its first sample, at `start_s` by its clock.

    `clock` is `UNIX` for absolute time, `TIME_OF_DAY` if the day is not known, or else names a
    clock that a device's files share. `lead_s` is the time in rows without values before the first
    sample. `samples` is how many each stream had in the file, before any repair. `left_out` has the
    reason for each stream that is missing. A capture with a `defect` can be inspected, but not
    trained on.
    """

    streams: list[Stream]
    samples: Mapping[str, int] = field(default_factory=dict)
    start_s: float = 0.0
    clock: str = ""
    defect: str = ""
    format: str = ""
    lead_s: float = 0.0
    left_out: dict[str, str] = field(default_factory=dict)


def stream_name(quantity: str, *sensor_parts: str) -> str:
    """Return `<sensor>.<quantity>`, with no other dot, so that feature names split cleanly."""
    sensor = "_".join(part for part in sensor_parts if part)
    return f"{sensor.replace('.', '_')}.{quantity}"
