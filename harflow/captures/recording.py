"""The files of one recording, on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

import numpy as np

from harflow.captures.alignment import Alignment
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.formats import read_capture
from harflow.captures.tables.unit_choice import TOO_FAST, NoUnitError, scale_by_tilt
from harflow.core.errors import causes
from harflow.core.lazy_array import blocks
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, suppress_warnings, warn

REPEATED_STREAM = "an earlier file of its recording already holds"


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
    `left_out` has the reason for each stream that its files hold and it lacks.
    """

    streams: list[Stream]
    digests: dict[int, str]
    rejected: dict[int, str]
    has_read_error: bool
    left_out: dict[str, str]


def read_recording(sources: Sequence[Source]) -> RecordingData:
    """Read the files onto one clock, which counts from the start of the first."""
    streams: dict[str, Stream] = {}
    digests, rejected = {}, {}
    left_out: dict[str, str] = {}
    without_unit: dict[int, list[Stream]] = {}
    has_read_error = False
    alignment = Alignment()
    for position, source in enumerate(sources):
        try:
            with collect_warnings(source.name):
                capture, lacks_unit = _read(source, is_alone=len(sources) == 1)
                _check_names(capture, streams)
                shift_s = alignment.shift_s(capture, source.options)
        except CaptureError as error:
            rejected[position] = str(error)
            has_read_error |= any(map(_is_system_error, causes(error)))
            continue
        shifted = [replace(stream, time_s=stream.time_s + shift_s) for stream in capture.streams]
        if lacks_unit:
            without_unit[position] = shifted
        else:
            digests[position] = values_digest(shifted)
        streams |= {stream.name: stream for stream in shifted}
        left_out |= capture.left_out

    for position, gyroscopes in without_unit.items():
        try:
            with collect_warnings(sources[position].name):
                scaled = [scale_by_tilt(gyro, list(streams.values())) for gyro in gyroscopes]
            digests[position] = values_digest(scaled)
            streams |= {gyro.name: gyro for gyro in scaled}
        except NoUnitError as error:
            rejected[position] = str(error)
            for gyro in gyroscopes:
                left_out[streams.pop(gyro.name).name] = str(error)

    ordered = [streams[name] for name in sorted(streams)]
    if ordered and max(stream.time_s[0] for stream in ordered) > min(
        stream.end_s for stream in ordered
    ):
        warn(
            "the streams of a recording do not overlap in time; check its clocks, timezone and "
            "offset_s"
        )
    return RecordingData(ordered, digests, rejected, has_read_error, left_out)


def _read(source: Source, is_alone: bool) -> tuple[Capture, bool]:
    """Read a file, and tell whether it is a gyroscope's whose unit another file has yet to show."""
    try:
        with collect_warnings():
            return read_capture(source.path, source.options), False
    except NoUnitError as error:
        if is_alone or error.quantity != "gyro":
            raise
    unscaled = replace(source.options, quantity="gyro", units=("rad/s",))
    with suppress_warnings(), collect_warnings() as caught:
        capture = read_capture(source.path, unscaled)
    for warning in caught:
        warn(warning.text, warning.count * (warning.text != TOO_FAST))
    return capture, True


def _is_system_error(error: BaseException) -> bool:
    """gzip and others raise an OSError for damage too, but without a number."""
    is_numbered = isinstance(error, OSError) and bool(error.errno)
    return is_numbered or isinstance(error, MemoryError | ConnectionError | TimeoutError)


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
