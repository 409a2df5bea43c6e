"""The files of an archive or the sheets of a workbook, read as one capture."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.columns import quantity_named, words_in
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, suppress_warnings, warn

Reader = Callable[[File, ReadOptions], Capture]

# Only these words of a file's name reach a stream's, which must not differ between recordings.
_VARIETIES = ("watch", "wrist", "headphone", "high", "linear", "earth", "gravity", "uncalibrated")
_PAPERWORK = re.compile(r"meta(data|\b)|annotation|readme|device\.", re.IGNORECASE)


def read(parts: Sequence[File], options: ReadOptions, reader: Reader) -> Capture:
    """Parts that are not fit to learn from are left out. If none is, the largest speaks for all."""
    if options.quantity:
        parts = [part for part in parts if _quantity(part) in ("", options.quantity)]
    if not parts:
        raise CaptureError(
            f"it holds no file of {options.quantity or 'samples'}. Check the export."
        )
    trials = {part.name: _trial(part, options, reader) for part in parts}
    sound = {name: capture for name, (capture, _) in trials.items() if not capture.defect}
    if not sound:
        largest = max(parts, key=lambda part: part.size).name
        if not trials[largest][0].streams:
            raise CaptureError(f"{largest}: {trials[largest][0].defect}")
        sound = {largest: trials[largest][0]}

    for name, (capture, caught) in trials.items():
        with collect_warnings(name):
            if name in sound:
                for text, count in caught:
                    warn(text, count)
            elif _PAPERWORK.search(name):
                warn("parts of the file that hold no samples were left out")
            else:
                warn(f"the part '{name}' was left out: {capture.defect}")
    return _joined(sound) if len(sound) > 1 else sound.popitem()[1]


def _quantity(part: File) -> str:
    return quantity_named(PurePosixPath(part.name).name)


def _trial(
    part: File, options: ReadOptions, reader: Reader
) -> tuple[Capture, list[tuple[str, int]]]:
    try:
        with suppress_warnings(), collect_warnings() as caught:
            return reader(part, options), [(each.text, each.count) for each in caught]
    except CaptureError as fault:
        return Capture([], defect=str(fault)), []


def _joined(captures: dict[str, Capture]) -> Capture:
    """Tables that were exported together count from one zero, whatever their clock."""
    first = next(iter(captures.values()))
    earliest_s = min(capture.start_s for capture in captures.values())
    latest_s = max(capture.start_s for capture in captures.values())
    shortest_s = min(stream.end_s for each in captures.values() for stream in each.streams)
    one_clock = len({capture.clock for capture in captures.values()}) == 1
    one_clock &= bool(first.clock) or latest_s - earliest_s < shortest_s
    warn("its parts share no clock, and were taken to start together", not one_clock)

    streams: dict[str, Stream] = {}
    homes: dict[str, str] = {}
    samples = {}
    for part, capture in captures.items():
        later_s = round(capture.start_s - earliest_s, 6) if one_clock else 0
        for stream in capture.streams:
            sensor = stream.name.rpartition(".")[0]
            name = stream_name(stream.kind, sensor, *_varieties(part, capture.format))
            if name in streams:
                raise CaptureError(
                    f"its parts {homes[name]} and {part} both hold {name}. Save each as a file, "
                    "and tell them apart in the manifest's sensor column."
                )
            streams[name] = replace(stream, name=name, time_s=stream.time_s + later_s)
            samples[name], homes[name] = capture.samples[stream.name], part
    ordered = [streams[name] for name in sorted(streams)]
    clock = first.clock if one_clock else ""
    return Capture(ordered, samples, earliest_s, clock, format=first.format)


def _varieties(part: str, format_: str) -> list[str]:
    words = words_in(PurePosixPath(part).stem)
    # In this app the plain name is the acceleration without gravity.
    if (format_, words) == ("sensor_logger", ["accelerometer"]):
        return ["linear"]
    return [word for word in _VARIETIES if word in words]
