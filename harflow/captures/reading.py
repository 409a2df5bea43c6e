"""One file outside any manifest: for `harflow.read` and `harflow inspect`."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from harflow.captures.capture import Capture, CaptureError, Hints
from harflow.captures.formats import examine
from harflow.captures.hints import check_hints
from harflow.core.errors import InputError
from harflow.core.notes import listening, note, sentences
from harflow.core.streams import Stream


def read(
    path: str | PathLike[str],
    *,
    rate_hz: float | None = None,
    quantity: str = "",
    unit: str = "",
    format: str = "",
    sender: str = "",
) -> list[Stream]:
    """A capture file's streams, in SI units and on a sound clock, before any resampling.

    The arguments stand for the manifest's columns of those names. Each repair or inference is a
    `UserWarning`, and a file that cannot be read raises `harflow.InputError`.
    """
    hints = check_hints(rate_hz=rate_hz, quantity=quantity, unit=unit, format=format, sender=sender)
    capture, told = look_at(Path(path), hints)
    for sentence in told:
        warnings.warn(f"{path}: {sentence}", stacklevel=2)
    return capture.streams


def look_at(path: Path, hints: Hints) -> tuple[Capture, list[str]]:
    """The capture, and a sentence for each kind of warning."""
    try:
        with listening() as notes:
            capture = examine(path, hints)
            note(f"a run would reject this file: {capture.flaw}", bool(capture.flaw))
    except CaptureError as fault:
        raise InputError(f"{path}: {fault}") from fault
    streams = [replace(each, values=np.asarray(each.values)) for each in capture.streams]
    return replace(capture, streams=streams), sentences(notes, several=len(capture.streams) > 1)
