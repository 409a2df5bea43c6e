"""The files of one recording, on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from harflow.captures.capture import Capture, CaptureError, Hints
from harflow.captures.clocks import LONGEST_GAP_S
from harflow.captures.formats import read_capture
from harflow.core.notes import listening, note
from harflow.core.streams import Stream


@dataclass(frozen=True)
class Source:
    """A file, under the name that the manifest gives it."""

    name: str
    path: Path
    hints: Hints


@dataclass(frozen=True)
class Reading:
    """What could be read, and the reason for each file, by its position, that could not."""

    streams: list[Stream]
    rejected: dict[int, str]


def read_recording(sources: Sequence[Source]) -> Reading:
    """Time counts from the first file's start. A file without absolute time starts with it."""
    streams: dict[str, Stream] = {}
    rejected = {}
    origin_s: float | None = None
    for position, source in enumerate(sources):
        try:
            with listening(source.name):
                capture = read_capture(source.path, source.hints)
                _check_names(capture, streams)
                if origin_s is None and capture.epoch_s is not None:
                    origin_s = capture.epoch_s
                    note("the first file has no absolute time, so this one set it", position > 0)
                shift_s = _shift_s(capture, origin_s, source.hints.offset_s)
        except CaptureError as fault:
            rejected[position] = str(fault)
            continue
        for stream in capture.streams:
            streams[stream.name] = replace(stream, time_s=stream.time_s + shift_s)

    found = [streams[name] for name in sorted(streams)]
    if found and max(each.time_s[0] for each in found) > min(each.end_s for each in found):
        note("the streams of a recording do not overlap in time; check its clocks and offset_s")
    return Reading(found, rejected)


def _shift_s(capture: Capture, origin_s: float | None, offset_s: float) -> float:
    later_s = 0 if capture.epoch_s is None or origin_s is None else capture.epoch_s - origin_s
    if abs(shift_s := later_s + offset_s) > LONGEST_GAP_S:
        raise CaptureError(
            f"it starts {shift_s:.0f} s from its recording's first file. Check that they belong "
            "together, or correct its clock with the manifest's offset_s."
        )
    return round(shift_s, 6)


def _check_names(capture: Capture, earlier: dict[str, Stream]) -> None:
    for stream in capture.streams:
        if stream.name in earlier:
            raise CaptureError(
                f"an earlier file of its recording already holds {stream.name}. Tell them apart "
                "in the manifest's sensor column, or give each its own recording."
            )
