"""Build a draft manifest from a folder's files, and save it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from harflow.captures import annotations
from harflow.captures.files import holds_no_samples
from harflow.captures.manifest import COLUMNS
from harflow.captures.spreadsheet import find_sheet
from harflow.core.errors import InputError
from harflow.core.text import SIMULATED_MARK, as_csv

Cells = dict[str, str]

_NON_CAPTURE_NAME = re.compile(r"(manifest|annotations)\.(csv|xlsx)", re.IGNORECASE)
# A manifest's cells are trimmed lines of text, in which a backslash separates folders.
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f\\\ud800-\udfff]|^\s|\s$")


class LeftOutError(Exception):
    """A file gets no row in the manifest. The message says why."""


@dataclass
class Draft:
    """The rows of the two sheets, and the reason for each file that has no row."""

    rows: list[Cells] = field(default_factory=list)
    annotations: list[Cells] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)

    def is_labelled(self, folder: Path) -> bool:
        return any("label" in row for row in self.rows) or bool(find_sheet(folder, "annotations"))


def build_draft(folder: Path, describe: Callable[[str], Cells]) -> Draft:
    """Build a draft with a row for each file in the folder.

    `describe` returns the cells for a path in the folder, or raises `LeftOutError`.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the one that holds the captures.")
    draft = Draft()
    for path in _walk(folder, ()):
        try:
            if _UNWRITABLE.search(path):
                raise LeftOutError("its name cannot be written in a manifest; rename the file")
            draft.rows.append(describe(path) | {"path": path} | _simulated(folder / path))
        except LeftOutError as error:
            draft.left_out[path] = str(error)
    return draft


def _simulated(file: Path) -> Cells:
    """Results from the simulator's tables stay marked under a manifest that is written anew."""
    with suppress(OSError), file.open("rb") as content:
        if SIMULATED_MARK.encode() in content.readline(100):
            return {"simulated": "true"}
    return {}


def _walk(folder: Path, ancestors: tuple[Path, ...], prefix: str = "") -> Iterator[str]:
    """Yield the files' paths, skipping hidden ones. Links are followed, except in a cycle."""
    ancestors = (*ancestors, folder.resolve())
    for entry in sorted(folder.iterdir()):
        name = prefix + entry.name
        if entry.name.startswith(".") or _NON_CAPTURE_NAME.fullmatch(name):
            continue
        if entry.is_file() and not holds_no_samples(entry):
            yield name
        elif entry.is_dir() and entry.resolve() not in ancestors:
            yield from _walk(entry, ancestors, f"{name}/")


def save(draft: Draft, folder: Path, force: bool) -> list[Path]:
    """Write the sheets. Replacing one takes `force`, as it may hold the user's edits."""
    columns = [column for column in COLUMNS if any(row.get(column) for row in draft.rows)]
    sheets = {folder / "manifest.csv": _encode_sheet(columns, draft.rows)}
    if draft.annotations:
        sheets[folder / "annotations.csv"] = _encode_sheet(annotations.COLUMNS, draft.annotations)
    for file, content in sheets.items():
        if not force and file.exists() and file.read_bytes() != content:
            raise InputError(f"{file} exists, and differs. Add --force to replace it.")
        if not force and not file.exists() and file.with_suffix(".xlsx").exists():
            raise InputError(f"{file} would hide {file.stem}.xlsx. Add --force to write it.")
    for file, content in sheets.items():
        file.write_bytes(content)
    return list(sheets)


def _encode_sheet(columns: Sequence[str], rows: list[Cells]) -> bytes:
    text = as_csv([columns, *([row.get(column, "") for column in columns] for row in rows)])
    # Excel takes text without a byte-order mark for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
