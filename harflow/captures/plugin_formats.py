"""Formats that users add with `harflow.register("format")`."""

from dataclasses import replace
from typing import Any

import numpy as np

from harflow.captures.assembly import assemble_capture
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.clock.stamps import is_unix
from harflow.captures.files import File
from harflow.core.settings import KINDS
from harflow.core.steps import Step, registered
from harflow.core.streams import Stream


def readers() -> dict[str, Step]:
    return {name.lower(): reader for name, reader in registered("format").items()}


def read(file: File, options: ReadOptions) -> Capture | None:
    """Read a file with the first plugin that takes it, and repair its clock."""
    for name, reader in readers().items():
        if options.format not in ("", name):
            continue
        content = file.content()
        try:
            parsed = reader(content)
            streams = [check_stream(stream, options.sensor, len(parsed)) for stream in parsed or []]
        except Exception as error:
            raise CaptureError(
                f"the reader {name} fails on it: {error!r}. Fix the reader or the file."
            ) from error
        if streams:
            clock = UNIX if is_unix(streams[0].time_s) else ""
            return replace(assemble_capture(streams, options.rate_hz, clock), format=name)
        if options.format:
            raise CaptureError(
                f"the reader {name} does not recognise it. Check the manifest's format."
            )
    return None


def check_stream(stream: Any, sensor: str, n_streams: int) -> Stream:
    """Check a stream that a user made, and name it after `sensor` if that is given."""
    if not isinstance(stream, Stream):
        raise TypeError("it must return a list of harflow.Stream, or None")
    stated_sensor, _, kind = stream.name.rpartition(".")
    if not stated_sensor or kind not in KINDS:
        raise ValueError(f"'{stream.name}' is not <sensor>.<one of {', '.join(KINDS)}>")
    time_s = np.asarray(stream.time_s, float)
    values = np.asarray(stream.values)
    values = values.astype(np.result_type(values, np.float32))
    if time_s.shape != values.shape[:1] or values.ndim < 2:
        raise ValueError(f"{stream.name} needs a row of values for each of its times")
    if stream.channels and values.shape[1:] != (len(stream.channels),):
        raise ValueError(f"{stream.name} needs a column of values for each of its channels")
    name = stream_name(kind, sensor, "" if sensor and n_streams == 1 else stated_sensor)
    return replace(stream, name=name, time_s=time_s, values=values)
