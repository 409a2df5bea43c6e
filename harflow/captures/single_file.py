"""Read one file without a manifest, for `harflow.read` and `harflow inspect`."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.formats import parse_path
from harflow.captures.read_options import parse_read_options
from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, summarise_warnings, warn


def read(
    path: str | PathLike[str],
    *,
    rate_hz: float | None = None,
    quantity: str = "",
    unit: str = "",
    format: str = "",
    sender: str = "",
    timezone: str = "",
    variable: str = "",
) -> list[Stream]:
    """Read a capture file's streams, in SI units and on a repaired clock, before any resampling.

    The arguments stand for the manifest's columns of those names. Each repair or inference is a
    `UserWarning`, and a file that cannot be read raises `harflow.InputError`.
    """
    options = parse_read_options(
        rate_hz=rate_hz,
        quantity=quantity,
        unit=unit,
        format=format,
        sender=sender,
        timezone=timezone,
        variable=variable,
    )
    capture, messages = inspect_file(Path(path), options)
    for message in messages:
        warnings.warn(f"{path}: {message}", stacklevel=2)
    return capture.streams


def inspect_file(path: Path, options: ReadOptions) -> tuple[Capture, list[str]]:
    """Return the file's capture, even with a defect, and a message for each kind of warning."""
    try:
        with collect_warnings() as caught:
            capture = parse_path(path, options)
            warn(f"a run would reject this file: {capture.defect}", bool(capture.defect))
    except CaptureError as error:
        raise InputError(f"{path}: {error}") from error
    streams = [replace(stream, values=np.asarray(stream.values)) for stream in capture.streams]
    messages = summarise_warnings(caught, name_sources=len(capture.streams) > 1)
    return replace(capture, streams=streams), messages
