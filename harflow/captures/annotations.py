"""annotations.csv: the labelled intervals of continuous recordings."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from harflow.captures.spreadsheet import SheetRow, find_sheet, read_sheet
from harflow.core.errors import suggest

COLUMNS = ("recording", "start_s", "end_s", "label")


class Annotation(NamedTuple):
    """A half-open interval, counted from the start of the recording's first file."""

    start_s: float
    end_s: float
    label: str


def read_entries(folder: Path, code_page: str) -> list[SheetRow]:
    file = find_sheet(folder, "annotations")
    return read_sheet(file, COLUMNS, code_page=code_page) if file else []


def by_recording(
    entries: Sequence[SheetRow], recordings: Collection[str]
) -> dict[str, list[Annotation]]:
    """Group the annotations by recording, each group sorted by time."""
    groups: dict[str, list[SheetRow]] = defaultdict(list)
    for entry in entries:
        recording = entry.text("recording")
        if recording not in recordings:
            advice = (
                suggest(recording, recordings)
                if len(recordings) < 20
                else "Correct or remove the line."
            )
            raise entry.error(f"the manifest has no recording '{recording}'. {advice}")
        groups[recording].append(entry)
    return {recording: _sorted_annotations(group) for recording, group in groups.items()}


def are_in_milliseconds(annotations: Sequence[Annotation], end_s: float) -> bool:
    """A file that was cut short ends before its annotations too, but theirs is a usual length."""
    if not annotations or not 20 * end_s < annotations[-1].end_s < 2000 * (end_s + 1):
        return False
    return median(annotation.end_s - annotation.start_s for annotation in annotations) >= 100


def _sorted_annotations(entries: Sequence[SheetRow]) -> list[Annotation]:
    parsed = sorted(
        ((_parse_annotation(entry), entry) for entry in entries), key=lambda pair: pair[0]
    )
    for (earlier, earlier_entry), (later, entry) in pairwise(parsed):
        if later.start_s < earlier.end_s:
            raise entry.error(
                f"it overlaps line {earlier_entry.line}. End one where the other starts."
            )
    return [annotation for annotation, _ in parsed]


def _parse_annotation(entry: SheetRow) -> Annotation:
    start_s = entry.number("start_s")
    end_s = entry.number("end_s")
    if start_s is None or end_s is None:
        raise entry.error("it lacks a start or an end. Give both in seconds, or remove the line.")
    start_s, end_s = round(start_s, 6), round(end_s, 6)
    if not 0 <= start_s < end_s:
        raise entry.error(
            f"it runs from {start_s:g} s to {end_s:g} s. Make start_s at least 0, and end_s later."
        )
    return Annotation(start_s, end_s, entry.text("label"))
