"""The files of one recording, on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

import numpy as np

from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.clock.stamps import MAX_GAP_S
from harflow.captures.formats import read_capture
from harflow.core.errors import causes
from harflow.core.lazy_array import blocks
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, warn

REPEATED_STREAM = "an earlier file of its recording already holds"

_MAX_START_SPREAD_S = 5  # A device starts its sensors within this time of each other.


@dataclass(frozen=True)
class Source:
    """A file, under the name that the manifest gives it, and the others that its reader opens."""

    name: str
    path: Path
    options: ReadOptions
    companions: tuple[Path, ...] = ()


@dataclass(frozen=True)
class RecordingData:
    """The streams that could be read, and each file's digest or error by its position.

    It has a read error if the system failed to give a file, which it may do the next time.
    """

    streams: list[Stream]
    digests: dict[int, str]
    rejected: dict[int, str]
    has_read_error: bool


def read_recording(sources: Sequence[Source]) -> RecordingData:
    """Read the files onto one clock, which counts from the start of the first.

    A file that has a clock of its own is taken to start with the first.
    """
    streams: dict[str, Stream] = {}
    digests, rejected = {}, {}
    has_read_error = False
    origins_s: dict[tuple[str, str], float] = {}
    for position, source in enumerate(sources):
        try:
            with collect_warnings(source.name):
                capture = read_capture(source.path, source.options)
                _check_names(capture, streams)
                shift_s = _shift_s(capture, source.options, origins_s, is_first=position == 0)
        except CaptureError as error:
            rejected[position] = str(error)
            has_read_error |= any(map(_is_system_error, causes(error)))
            continue
        digests[position] = values_digest(capture.streams)
        for stream in capture.streams:
            streams[stream.name] = replace(stream, time_s=stream.time_s + shift_s)

    ordered = [streams[name] for name in sorted(streams)]
    if ordered and max(stream.time_s[0] for stream in ordered) > min(
        stream.end_s for stream in ordered
    ):
        warn("the streams of a recording do not overlap in time; check its clocks and offset_s")
    return RecordingData(ordered, digests, rejected, has_read_error)


def _is_system_error(error: BaseException) -> bool:
    """gzip and others raise an OSError for damage too, but without a number."""
    is_numbered = isinstance(error, OSError) and bool(error.errno)
    return is_numbered or isinstance(error, MemoryError | ConnectionError | TimeoutError)


def _shift_s(
    capture: Capture, options: ReadOptions, origins_s: dict[tuple[str, str], float], is_first: bool
) -> float:
    """Unix time is every sensor's clock. A device's own is shared by that sensor's files alone."""
    clock = capture.clock, "" if capture.clock == UNIX else options.sensor
    if capture.clock == UNIX and clock not in origins_s:
        warn("the first file has no absolute time, so this one set it", not is_first)
    delay_s = capture.start_s - origins_s.setdefault(clock, capture.start_s) if capture.clock else 0
    # An offset that the user gives is meant for files that start together.
    if capture.clock != UNIX and (options.offset_s or abs(delay_s) > _MAX_START_SPREAD_S):
        delay_s = 0
    shift_s = delay_s + options.offset_s
    if abs(shift_s) > MAX_GAP_S:
        raise CaptureError(
            f"it starts {shift_s:.0f} s from its recording's first file. Check that they belong "
            "together, or correct its clock with the manifest's offset_s."
        )
    return round(shift_s, 6)


def values_digest(streams: Sequence[Stream]) -> str:
    """Hash the values alone, which a copy keeps however it is saved."""
    digest = sha256()
    for stream in streams:
        for _, part in blocks(stream.values):
            digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()[:32]


def _check_names(capture: Capture, earlier: dict[str, Stream]) -> None:
    for stream in capture.streams:
        if stream.name in earlier:
            raise CaptureError(
                f"{REPEATED_STREAM} {stream.name}. Tell them apart in the manifest's sensor "
                "column, or give each its own recording."
            )
