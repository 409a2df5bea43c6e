"""manifest.csv: which files there are, whose they are, and what they show."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from hashlib import file_digest
from pathlib import Path

from harflow.captures import annotations, limits
from harflow.captures.annotations import Annotation
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.files import companions
from harflow.captures.formats import read_capture
from harflow.captures.read_options import parse_read_options
from harflow.captures.recording import Source
from harflow.captures.spreadsheet import Entry, check_spelling, find_sheet, read_sheet
from harflow.core.errors import InputError
from harflow.core.warnings import suppress_warnings

_REQUIRED = ("recording", "subject", "path")
_HINTS = ("sensor", "quantity", "unit", "format", "sender")
COLUMNS = (
    *("recording", "subject", "label", "environment"),
    *(*_HINTS, "rate_hz", "offset_s", "simulated", "path"),
)
_OPTIONAL = [column for column in COLUMNS if column not in _REQUIRED]
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "gbk", "big5", "cp932", "cp949", "mac_roman")
_FLAGS = {"": False, "false": False, "no": False, "0": False, "true": True, "yes": True, "1": True}


@dataclass(frozen=True)
class Recording:
    """Files captured together, with either a label or annotations. `entries` list the files."""

    name: str
    subject: str
    label: str
    environment: str
    simulated: bool
    annotations: list[Annotation]
    sources: list[Source]
    entries: list[Entry]


def read_manifest(folder: Path) -> list[Recording]:
    """The recordings in order of name, or an error that gives the line at fault."""
    file = find_sheet(folder, "manifest")
    if file is None:
        raise InputError(
            f"{folder / 'manifest.csv'} does not exist. Point --data at the folder that holds it, "
            "or write it with `harflow manifest`."
        )
    code_page = _code_page(file)
    entries = read_sheet(file, _REQUIRED, _OPTIONAL, code_page)
    if not entries:
        raise InputError(f"{file}, line 1: there are headings but no rows. List the files.")
    annotated = annotations.read_entries(folder, code_page)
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
    with suppress_warnings():
        manifest, annotated = find_sheet(folder, "manifest"), find_sheet(folder, "annotations")
        if manifest is None:
            return []
        sources = map(_source, read_sheet(manifest, _REQUIRED, _OPTIONAL, _code_page(manifest)))
    captures = [file for source in sources for file in (source.path, *source.companions)]
    return [manifest, *filter(None, [annotated]), *captures]


def listed_sources(folder: Path) -> list[tuple[str, Source]]:
    """Each file of a folder's manifest with its recording, whether or not that has a label."""
    manifest = find_sheet(folder, "manifest")
    if manifest is None:
        return []
    required = ("recording", "path")
    entries = read_sheet(manifest, required, ["subject", *_OPTIONAL], _code_page(manifest))
    return [(entry.text("recording"), _source(entry)) for entry in entries]


def _code_page(file: Path) -> str:
    """A file does not say which it is in. The right one spells the names of files that exist."""
    if file.stat().st_size > limits.SHEET_BYTES or file.read_bytes().isascii():
        return ""
    for code_page in ("", *_CODE_PAGES):
        with suppress_warnings(), suppress(InputError):
            for entry in read_sheet(file, _REQUIRED, _OPTIONAL, code_page):
                if not entry.text("path").isascii():
                    _source(entry)
                    break
            return code_page
    return ""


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
    return Recording(name, subject, label, environment, simulated, intervals, sources, entries)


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
            return Source(name, path, _hints(entry), tuple(companions(path)))
    raise entry.fault(
        f"the file '{name}' does not exist. Give its path from the manifest's folder, or remove "
        "the line."
    )


def _hints(entry: Entry) -> ReadOptions:
    rate_hz, offset_s = entry.number("rate_hz"), entry.number("offset_s") or 0.0
    if rate_hz and re.fullmatch(r"[1-9][.,]\d00", entry.text("rate_hz")):
        raise entry.fault(f"rate_hz may be {rate_hz:g} or {1000 * rate_hz:g}. Write it so.")
    try:
        return parse_read_options(
            rate_hz=rate_hz, offset_s=offset_s, **{c: entry.text(c) for c in _HINTS}
        )
    except InputError as error:
        raise entry.fault(str(error)) from error


def _check_copies(entries: Sequence[Entry]) -> None:
    """Only files of one size can be copies, so few are read."""
    by_size: dict[int, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_size[_source(entry).path.stat().st_size].append(entry)
    first: dict[bytes, Entry] = {}
    for size, alike in by_size.items():
        if size > limits.FILE_BYTES or len({entry.text("subject") for entry in alike}) == 1:
            continue
        for entry in alike:
            source = _source(entry)
            try:
                with source.path.open("rb") as file:
                    other = first.setdefault(file_digest(file, "sha256").digest(), entry)
                if other.text("subject") != entry.text("subject"):
                    with suppress_warnings():
                        read_capture(source.path, source.options)
                    check_same_subject(entry, other)
            except (CaptureError, OSError):
                continue  # Damaged files are often alike, and are rejected later.


def check_same_subject(entry: Entry, original: Entry) -> None:
    """One capture under two subjects would be both trained and tested on."""
    if entry.text("subject") != original.text("subject"):
        raise entry.fault(
            f"'{entry.text('path')}' has the same content as '{original.text('path')}' "
            f"(line {original.line}), under another subject. Remove one, or correct its subject."
        )
