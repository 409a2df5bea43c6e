"""Choosing a file's reader by its content."""

from pathlib import Path
from typing import Protocol

from harflow.captures import intel5300, table, umafall
from harflow.captures.capture import Capture, CaptureError, Hints
from harflow.core.notes import muted


class Format(Protocol):
    def recognises(self, content: bytes) -> bool: ...
    def read(self, content: bytes, hints: Hints) -> Capture: ...


# From the most particular to the most general.
FORMATS: dict[str, Format] = {"intel5300": intel5300, "umafall": umafall, "table": table}


def read_capture(path: Path, hints: Hints) -> Capture:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise CaptureError(f"it cannot be opened: {error.strerror}. Check the file.") from error
    if not content.strip():
        raise CaptureError("it is empty. Copy or capture it again.")
    return FORMATS[hints.format or _recognise(content)].read(content, hints)


def _recognise(content: bytes) -> str:
    with muted():
        for name, format_ in FORMATS.items():
            if format_.recognises(content):
                return name
    raise CaptureError(
        "it holds no samples in a format that harflow reads (Intel 5300 CSI, UMAFall, or a text "
        "table of x, y and z). Check that it is whole, or export it as CSV."
    )
