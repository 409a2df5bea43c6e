"""The files of an archive or the sheets of a workbook, read as one capture."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.columns import quantity_in_name, split_words
from harflow.core.streams import Stream
from harflow.core.warnings import DataWarning, collect_warnings, suppress_warnings, warn

Reader = Callable[[File, ReadOptions], Capture]

# Only these words of a file's name go into a stream's name, which must not vary by recording.
_QUALIFIERS = ("watch", "wrist", "headphone", "high", "linear", "earth", "gravity", "uncalibrated")
_METADATA_NAME = re.compile(r"meta(data|\b)|annotation|readme|device\.", re.IGNORECASE)


class _Attempt(NamedTuple):
    """The result of reading one part, with its warnings held back."""

    capture: Capture
    warnings: list[DataWarning]


def read(parts: Sequence[File], options: ReadOptions, reader: Reader) -> Capture:
    """Read the parts and merge them into one capture, leaving out those with a defect.

    If all have one, the result or the error is that of the largest part.
    """
    if options.quantity:
        parts = [part for part in parts if _quantity(part) in ("", options.quantity)]
    if not parts:
        raise CaptureError(
            f"it holds no file of {options.quantity or 'samples'}. Check the export."
        )
    attempts = {part.name: _try_read(part, options, reader) for part in parts}
    kept = {name: capture for name, (capture, _) in attempts.items() if not capture.defect}
    if not kept:
        largest = max(parts, key=lambda part: part.size).name
        fallback = attempts[largest].capture
        if not fallback.streams:
            raise CaptureError(f"{largest}: {fallback.defect}")
        kept = {largest: fallback}

    for name, attempt in attempts.items():
        with collect_warnings(name):
            if name in kept:
                for warning in attempt.warnings:
                    warn(warning.text, warning.count)
            elif _METADATA_NAME.search(name):
                warn("parts of the file that hold no samples were left out")
            else:
                warn(f"the part '{name}' was left out: {attempt.capture.defect}")
    capture = _merge(kept) if len(kept) > 1 else kept.popitem()[1]
    without_unit = {
        stream_name(_quantity(part), options.sensor or "imu"): attempts[part.name].capture.defect
        for part in parts
        if _quantity(part) and "unit column" in attempts[part.name].capture.defect
    }
    return replace(capture, left_out=without_unit | capture.left_out)


def _quantity(part: File) -> str:
    return quantity_in_name(PurePosixPath(part.name).name)


def _try_read(part: File, options: ReadOptions, reader: Reader) -> _Attempt:
    try:
        with suppress_warnings(), collect_warnings() as caught:
            capture = reader(part, options)
    except CaptureError as error:
        return _Attempt(Capture([], defect=str(error)), [])
    return _Attempt(capture, caught)


def _merge(captures: dict[str, Capture]) -> Capture:
    """Merge the parts' captures. Tables exported together share a zero, whatever their clock."""
    first = next(iter(captures.values()))
    earliest_s = min(capture.start_s for capture in captures.values())
    latest_s = max(capture.start_s for capture in captures.values())
    shortest_s = min(stream.end_s for capture in captures.values() for stream in capture.streams)
    shares_clock = len({capture.clock for capture in captures.values()}) == 1
    shares_clock &= bool(first.clock) or latest_s - earliest_s < shortest_s
    warn("the file's parts share no clock, and were assumed to start together", not shares_clock)

    streams: dict[str, Stream] = {}
    part_by_stream: dict[str, str] = {}
    sample_counts = {}
    left_out: dict[str, str] = {}
    for part, capture in captures.items():
        offset_s = round(capture.start_s - earliest_s, 6) if shares_clock else 0
        left_out |= capture.left_out
        for stream in capture.streams:
            sensor = stream.name.rpartition(".")[0]
            name = stream_name(stream.kind, sensor, *_qualifiers(part, capture.format))
            if name in streams:
                raise CaptureError(
                    f"its parts {part_by_stream[name]} and {part} both hold {name}. Save each as a "
                    "file, and tell them apart in the manifest's sensor column."
                )
            streams[name] = replace(stream, name=name, time_s=stream.time_s + offset_s)
            sample_counts[name] = capture.samples[stream.name]
            part_by_stream[name] = part
    ordered = [streams[name] for name in sorted(streams)]
    clock = first.clock if shares_clock else ""
    return Capture(
        ordered, sample_counts, earliest_s, clock, format=first.format, left_out=left_out
    )


def _qualifiers(part: str, format_: str) -> list[str]:
    words = split_words(PurePosixPath(part).stem)
    # In this app the plain name is the acceleration without gravity.
    if (format_, words) == ("sensor_logger", ["accelerometer"]):
        return ["linear"]
    return [word for word in _QUALIFIERS if word in words]
