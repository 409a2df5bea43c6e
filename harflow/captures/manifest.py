"""manifest.csv: the capture files, with their recordings, subjects and labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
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
from harflow.captures.spreadsheet import SheetRow, check_spelling, find_sheet, read_sheet
from harflow.core.errors import InputError
from harflow.core.warnings import suppress_warnings

_REQUIRED = ("recording", "subject", "path")
_OPTION_COLUMNS = ("sensor", "quantity", "unit", "format", "sender", "timezone", "variable")
COLUMNS = (
    *("recording", "subject", "label", "environment"),
    *(*_OPTION_COLUMNS, "rate_hz", "offset_s", "simulated", "no_falls", "path"),
)
_OPTIONAL = [column for column in COLUMNS if column not in _REQUIRED]
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "gbk", "big5", "cp932", "cp949", "mac_roman")
_BOOLEANS = {
    "false": False,
    "no": False,
    "0": False,
    "true": True,
    "yes": True,
    "1": True,
}


@dataclass(frozen=True)
class Recording:
    """Files captured together, with either a label or annotations. `entries` list the files.

    `no_falls` says whether the time outside its annotations is free of falls, if the manifest does.
    """

    name: str
    subject: str
    label: str
    environment: str
    simulated: bool
    annotations: list[Annotation]
    sources: list[Source]
    entries: list[SheetRow]
    no_falls: bool | None = None
    dataset: str = ""

    @property
    def labels(self) -> set[str]:
        return {self.label} if self.label else {annotation.label for annotation in self.annotations}

    def check_annotations(self, end_s: float) -> None:
        """Refuse annotations that fit the recording only as milliseconds."""
        if annotations.are_in_milliseconds(self.annotations, end_s):
            raise InputError(
                f"{find_sheet(self.entries[0].file.parent, 'annotations')}: the times of "
                f"'{self.entries[0].text('recording')}' run to {self.annotations[-1].end_s:.0f}, "
                f"but it lasts {end_s:.0f} s, so they seem to be milliseconds. Divide start_s and "
                "end_s by 1,000."
            )

    def rejections(self, reasons: Mapping[int, str]) -> Iterator[tuple[str, str]]:
        """Yield the path of each rejected file, and its reason with the manifest's line."""
        for position, reason in reasons.items():
            entry = self.entries[position]
            yield self.sources[position].name, f"{reason} ({entry.file.name}, line {entry.line})"


def read_manifest(folder: Path) -> list[Recording]:
    """Read the recordings, sorted by name. An error gives the line that caused it."""
    file = find_sheet(folder, "manifest")
    if file is None:
        raise InputError(
            f"{folder / 'manifest.csv'} does not exist. Name the folder that holds it, "
            "or write it with `harflow manifest`."
        )
    code_page = _guess_code_page(file)
    entries = read_sheet(file, _REQUIRED, _OPTIONAL, code_page)
    if not entries:
        raise InputError(f"{file}, line 1: there is a header but no rows. List the files.")
    annotation_entries = annotations.read_entries(folder, code_page)
    check_spelling([*entries, *annotation_entries], "label")
    for column in ("subject", "environment", "sensor"):
        check_spelling(entries, column)

    groups: dict[str, list[SheetRow]] = defaultdict(list)
    for entry in entries:
        groups[entry.text("recording")].append(entry)
    intervals = annotations.by_recording(annotation_entries, groups)
    recordings = [
        _parse_recording(name, rows, intervals.get(name, [])) for name, rows in groups.items()
    ]
    _check_duplicates(entries)
    return sorted(recordings, key=lambda recording: recording.name)


def listed_files(folder: Path) -> list[Path]:
    """List every file that reading this folder's captures opens. Empty without a manifest."""
    with suppress_warnings():
        manifest = find_sheet(folder, "manifest")
        annotations_file = find_sheet(folder, "annotations")
        if manifest is None:
            return []
        sources = map(
            _parse_source, read_sheet(manifest, _REQUIRED, _OPTIONAL, _guess_code_page(manifest))
        )
    captures = [file for source in sources for file in (source.path, *source.companions)]
    return [manifest, *filter(None, [annotations_file]), *captures]


def listed_sources(folder: Path) -> list[tuple[str, Source]]:
    """List each file of a folder's manifest with its recording's name, labelled or not."""
    manifest = find_sheet(folder, "manifest")
    if manifest is None:
        return []
    required = ("recording", "path")
    entries = read_sheet(manifest, required, ["subject", *_OPTIONAL], _guess_code_page(manifest))
    return [(entry.text("recording"), _parse_source(entry)) for entry in entries]


def subject_paths(manifest: Path) -> list[tuple[str, str]]:
    """List each row's subject and path, whether or not its file is still there."""
    with suppress_warnings():
        entries = read_sheet(manifest, _REQUIRED, _OPTIONAL)
    return [(entry.text("subject"), entry.text("path").replace("\\", "/")) for entry in entries]


def _guess_code_page(file: Path) -> str:
    """Guess the manifest's code page: the one in which its paths name files that exist."""
    if file.stat().st_size > limits.MAX_SHEET_BYTES or file.read_bytes().isascii():
        return ""
    for code_page in ("", *_CODE_PAGES):
        with suppress_warnings(), suppress(InputError):
            for entry in read_sheet(file, _REQUIRED, _OPTIONAL, code_page):
                if not entry.text("path").isascii():
                    _parse_source(entry)
                    break
            return code_page
    return ""


def _parse_recording(name: str, entries: list[SheetRow], intervals: list[Annotation]) -> Recording:
    label = _shared_value(entries, "label")
    no_falls = _shared_flag(entries, "no_falls")
    if not (label or intervals or no_falls):
        raise entries[0].error(
            f"'{name}' has no label. Fill in the label column, or annotate it in annotations.csv. "
            "If it is everyday life without a fall, set its no_falls to true."
        )
    if label and intervals:
        raise entries[0].error(
            f"'{name}' has a label here and intervals in annotations.csv. Remove one or the other."
        )
    simulated = bool(_shared_flag(entries, "simulated"))
    sources = [_parse_source(entry) for entry in entries]
    for position, source in enumerate(sources):
        if source in sources[:position]:
            first = entries[sources.index(source)]
            raise entries[position].error(f"it repeats line {first.line}. Remove it.")
    subject = _shared_value(entries, "subject")
    environment = _shared_value(entries, "environment")
    return Recording(
        name, subject, label, environment, simulated, intervals, sources, entries, no_falls
    )


def _shared_flag(entries: Sequence[SheetRow], column: str) -> bool | None:
    text = _shared_value(entries, column).lower()
    if text and text not in _BOOLEANS:
        raise entries[0].error(f"{column} is neither true nor false. Correct it.")
    return _BOOLEANS.get(text)


def _shared_value(entries: Sequence[SheetRow], column: str) -> str:
    """Return the value on which a recording's rows agree. Some rows may leave it empty."""
    filled = [entry for entry in entries if entry.text(column)]
    for entry in filled:
        if entry.text(column) != filled[0].text(column):
            raise entry.error(
                f"its {column} is '{entry.text(column)}', but line {filled[0].line} gives the same "
                f"recording '{filled[0].text(column)}'. Correct one, or rename the recording."
            )
    return filled[0].text(column) if filled else ""


def _parse_source(entry: SheetRow) -> Source:
    name = entry.text("path").replace("\\", "/")
    # macOS decomposes the accents in file names, and copies of its files keep them so.
    for spelling in (name, unicodedata.normalize("NFD", name)):
        path = entry.file.parent / spelling
        if path.is_file():
            return Source(name, path, _read_options(entry), tuple(companions(path)))
    raise entry.error(
        f"the file '{name}' does not exist. Give its path from the manifest's folder, or remove "
        "the line."
    )


def _read_options(entry: SheetRow) -> ReadOptions:
    rate_hz = entry.number("rate_hz")
    offset_s = entry.number("offset_s") or 0.0
    if rate_hz and re.fullmatch(r"[1-9][.,]\d00", entry.text("rate_hz")):
        raise entry.error(
            f"rate_hz may be {rate_hz:g} or {1000 * rate_hz:g}. Write it as one of these two "
            "numbers."
        )
    text_options = {column: entry.text(column) for column in _OPTION_COLUMNS}
    try:
        return parse_read_options(rate_hz=rate_hz, offset_s=offset_s, **text_options)
    except InputError as error:
        raise entry.error(str(error)) from error


def _check_duplicates(entries: Sequence[SheetRow]) -> None:
    """Refuse identical files under different subjects. Only files of equal size are hashed."""
    by_size: dict[int, list[SheetRow]] = defaultdict(list)
    for entry in entries:
        by_size[_parse_source(entry).path.stat().st_size].append(entry)
    first_by_digest: dict[tuple[bytes, str], SheetRow] = {}
    for size, same_size in by_size.items():
        if size > limits.MAX_FILE_BYTES or len({entry.text("subject") for entry in same_size}) == 1:
            continue
        for entry in same_size:
            source = _parse_source(entry)
            try:
                with source.path.open("rb") as file:
                    content = file_digest(file, "sha256").digest(), source.options.variable
                original = first_by_digest.setdefault(content, entry)
                if original.text("subject") != entry.text("subject"):
                    with suppress_warnings():
                        read_capture(source.path, source.options)
                    raise copy_error(entry, original)
            except (CaptureError, OSError):
                continue  # Damaged files are often identical, and are rejected later.


def copy_error(entry: SheetRow, original: SheetRow) -> InputError:
    """The error for a copy under another subject, which would be both trained and tested on."""
    if entry.file == original.file:
        place = f"(line {original.line}), under another subject. Remove one, or correct its subject"
    else:
        place = f"({original.file}, line {original.line}), in another data set. Remove one"
    return entry.error(
        f"'{entry.text('path')}' has the same content as '{original.text('path')}' {place}."
    )
