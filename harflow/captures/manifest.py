"""manifest.csv: which files there are, whose they are, and what they show."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from harflow.captures import annotations
from harflow.captures.annotations import Annotation
from harflow.captures.capture import CaptureError, Hints
from harflow.captures.formats import FORMATS, read_capture
from harflow.captures.recording import Source
from harflow.captures.sheet import Entry, check_spelling, read_sheet
from harflow.captures.units import QUANTITY_OF, UNIT_NAMES, find_unit
from harflow.core.errors import InputError, suggest
from harflow.core.notes import muted
from harflow.core.settings import KINDS

_REQUIRED = ("recording", "subject", "path")
_OPTIONAL = (
    "label",
    "environment",
    "sensor",
    "quantity",
    "unit",
    "rate_hz",
    "format",
    "offset_s",
    "simulated",
)
_FLAGS = {"": False, "false": False, "no": False, "0": False, "true": True, "yes": True, "1": True}


@dataclass(frozen=True)
class Recording:
    """Files captured together, with either a label or annotations. `lines` are the files' own."""

    name: str
    subject: str
    label: str
    environment: str
    simulated: bool
    annotations: list[Annotation]
    sources: list[Source]
    lines: list[int]


def read_manifest(folder: Path) -> list[Recording]:
    """The recordings in order of name, or an error that gives the line at fault."""
    file = folder / "manifest.csv"
    if not file.is_file():
        raise InputError(
            f"{file} does not exist. Point --data at the folder that holds it, or write it: "
            "a row for each file, with the columns recording, subject, label and path."
        )
    entries = read_sheet(file, _REQUIRED, _OPTIONAL)
    if not entries:
        raise InputError(f"{file}, line 1: there are headings but no rows. List the files.")
    annotated = annotations.read_entries(folder)
    check_spelling([*entries, *annotated], "label")
    for column in ("subject", "environment", "sensor"):
        check_spelling(entries, column)

    groups: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        groups[entry.text("recording")].append(entry)
    intervals = annotations.by_recording(annotated, groups)
    recordings = [_recording(name, rows, intervals.get(name, [])) for name, rows in groups.items()]
    _check_copies(entries)
    return sorted(recordings, key=lambda recording: recording.name)


def listed_files(folder: Path) -> list[Path]:
    """All that reading the captures in this folder opens. Nothing, if it has no manifest yet."""
    sheets = [
        file for name in ("manifest.csv", "annotations.csv") if (file := folder / name).is_file()
    ]
    if folder / "manifest.csv" not in sheets:
        return []
    return sheets + [_source(entry).path for entry in read_sheet(sheets[0], _REQUIRED, _OPTIONAL)]


def _recording(name: str, entries: list[Entry], intervals: list[Annotation]) -> Recording:
    label = _shared(entries, "label")
    if not label and not intervals:
        raise entries[0].fault(
            f"'{name}' has no label. Fill in the label column, or annotate it in annotations.csv."
        )
    if label and intervals:
        raise entries[0].fault(
            f"'{name}' has a label here and intervals in annotations.csv. Remove one or the other."
        )
    simulated = _FLAGS.get(_shared(entries, "simulated").lower())
    if simulated is None:
        raise entries[0].fault("simulated is neither true nor false. Correct it.")
    sources = [_source(entry) for entry in entries]
    for position, source in enumerate(sources):
        if source in sources[:position]:
            first = entries[sources.index(source)]
            raise entries[position].fault(f"it repeats line {first.line}. Remove it.")
    subject, environment = _shared(entries, "subject"), _shared(entries, "environment")
    lines = [entry.line for entry in entries]
    return Recording(name, subject, label, environment, simulated, intervals, sources, lines)


def _shared(entries: Sequence[Entry], column: str) -> str:
    """The value on which a recording's rows agree. Some may leave it empty."""
    filled = [entry for entry in entries if entry.text(column)]
    for entry in filled:
        if entry.text(column) != filled[0].text(column):
            raise entry.fault(
                f"its {column} is '{entry.text(column)}', but line {filled[0].line} gives the same "
                f"recording '{filled[0].text(column)}'. Correct one, or rename the recording."
            )
    return filled[0].text(column) if filled else ""


def _source(entry: Entry) -> Source:
    name = entry.text("path").replace("\\", "/")
    # macOS decomposes the accents in file names, and copies of its files keep them so.
    for spelling in (name, unicodedata.normalize("NFD", name)):
        if (path := entry.file.parent / spelling).is_file():
            return Source(name, path, _hints(entry))
    raise entry.fault(
        f"the file '{name}' does not exist. Give its path from the manifest's folder, or remove "
        "the line."
    )


def _hints(entry: Entry) -> Hints:
    word, format_ = entry.text("quantity").lower(), entry.text("format").lower()
    if word and word not in QUANTITY_OF:
        raise entry.fault(f"there is no quantity '{word}'. {suggest(word, KINDS)}")
    if format_ and format_ not in FORMATS:
        raise entry.fault(f"there is no format '{format_}'. {suggest(format_, FORMATS)}")
    quantity, cell = QUANTITY_OF.get(word, ""), entry.text("unit")
    units = (cell,) if find_unit(cell) else tuple(re.findall(r"[^\s,;]+", cell))
    for unit in units:
        if not find_unit(unit, quantity):
            raise entry.fault(
                f"'{unit}' is no unit of {quantity or 'any quantity'}. Use one of {UNIT_NAMES}"
            )
    rate_hz = entry.number("rate_hz")
    if rate_hz is not None and rate_hz <= 0:
        raise entry.fault(f"rate_hz is {rate_hz:g}. Give the samples a second, or leave it empty.")
    if rate_hz and re.fullmatch(r"[1-9][.,]\d00", entry.text("rate_hz")):
        raise entry.fault(f"rate_hz may be {rate_hz:g} or {1000 * rate_hz:g}. Write it so.")
    offset_s = entry.number("offset_s") or 0.0
    return Hints(entry.text("sensor"), quantity, units, rate_hz, format_, offset_s)


def _check_copies(entries: Sequence[Entry]) -> None:
    """One capture under two subjects would be both trained and tested on."""
    first: dict[bytes, Entry] = {}
    for entry in entries:
        source = _source(entry)
        try:
            other = first.setdefault(sha256(source.path.read_bytes()).digest(), entry)
            if other.text("subject") == entry.text("subject"):
                continue
            with muted():
                read_capture(source.path, source.hints)
        except (CaptureError, OSError):
            continue  # Damaged files are often alike, and are rejected later.
        raise entry.fault(
            f"'{source.name}' has the same content as '{other.text('path')}' (line {other.line}), "
            "under another subject. Remove one, or correct its subject."
        )
