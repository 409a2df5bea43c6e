"""Formats that users add with `harflow.register("format")`."""

from dataclasses import replace
from typing import Any

import numpy as np

from harflow.captures.assembly import gather
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.clock_repair import is_unix
from harflow.captures.files import File
from harflow.core.settings import KINDS
from harflow.core.steps import Step, registered
from harflow.core.streams import Stream


def readers() -> dict[str, Step]:
    return {name.lower(): reader for name, reader in registered("format").items()}


def read(file: File, options: ReadOptions) -> Capture | None:
    """What the first reader that takes the file makes of it, with its clock repaired."""
    for name, reader in readers().items():
        if options.format not in ("", name):
            continue
        content = file.content()
        try:
            found = reader(content)
            streams = [_checked(stream, options.sensor, len(found)) for stream in found or []]
        except Exception as error:
            raise CaptureError(f"the reader {name} fails on it: {error!r}. Mend either.") from error
        if streams:
            clock = UNIX if is_unix(streams[0].time_s) else ""
            return replace(gather(streams, options.rate_hz, clock), format=name)
        if options.format:
            raise CaptureError(f"the reader {name} does not take it. Check the manifest's format.")
    return None


def _checked(stream: Any, sensor: str, streams: int) -> Stream:
    if not isinstance(stream, Stream):
        raise TypeError("it must return a list of harflow.Stream, or None")
    own, _, kind = stream.name.rpartition(".")
    if not own or kind not in KINDS:
        raise ValueError(f"'{stream.name}' is not <sensor>.<one of {', '.join(KINDS)}>")
    time_s, values = np.asarray(stream.time_s, float), np.asarray(stream.values)
    values = values.astype(np.result_type(values, np.float32))
    if time_s.shape != values.shape[:1] or values.ndim < 2:
        raise ValueError(f"{stream.name} needs a row of values for each of its times")
    if stream.channels and values.shape[1:] != (len(stream.channels),):
        raise ValueError(f"{stream.name} needs a column of values for each of its channels")
    name = stream_name(kind, sensor, "" if sensor and streams == 1 else own)
    return replace(stream, name=name, time_s=time_s, values=values)
