"""What a reader is told about a file, and what it gives back."""

from dataclasses import dataclass

from harflow.core.streams import Stream


class CaptureError(Exception):
    """A file that cannot be read. The message gives the cause and the fix, but not the name."""


@dataclass(frozen=True)
class Hints:
    """What the manifest says about a file."""

    sensor: str = ""
    quantity: str = ""
    units: tuple[str, ...] = ()
    rate_hz: float | None = None
    format: str = ""
    offset_s: float = 0.0


@dataclass(frozen=True)
class Capture:
    """A file's streams. Time counts from its first sample, taken at `epoch_s` if the file says."""

    streams: list[Stream]
    epoch_s: float | None = None


def stream_name(quantity: str, *sensor_parts: str) -> str:
    """`<sensor>.<quantity>`. The dot is the only one, so that feature names split cleanly."""
    sensor = "_".join(part for part in sensor_parts if part)
    return f"{sensor.replace('.', '_')}.{quantity}"
