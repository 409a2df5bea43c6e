"""A manifest in the making, and how it is saved."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from harflow.captures import annotations
from harflow.captures.files import COMPANION
from harflow.captures.manifest import COLUMNS
from harflow.captures.spreadsheet import find_sheet
from harflow.core.errors import InputError
from harflow.core.text import as_csv

Cells = dict[str, str]

_OWN = re.compile(rf"(manifest|annotations)\.(csv|xlsx)|.*{re.escape(COMPANION)}", re.IGNORECASE)
# A manifest's cells are trimmed lines of text, in which a backslash separates folders.
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f\\\ud800-\udfff]|^\s|\s$")


class LeftOutError(Exception):
    """Why a file gets no row."""


@dataclass
class Draft:
    """The rows of the two sheets, and the reason for each file that has no row."""

    rows: list[Cells] = field(default_factory=list)
    annotations: list[Cells] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)

    def is_labelled(self, folder: Path) -> bool:
        return any("label" in row for row in self.rows) or bool(find_sheet(folder, "annotations"))


def draft(folder: Path, describe: Callable[[str], Cells]) -> Draft:
    """`describe` gives the cells for a path in the folder, or raises `LeftOutError`."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the one that holds the captures.")
    found = Draft()
    for path in _paths(folder, ()):
        try:
            if _UNWRITABLE.search(path):
                raise LeftOutError("a manifest cannot hold its name; rename it")
            found.rows.append(describe(path) | {"path": path})
        except LeftOutError as reason:
            found.left_out[path] = str(reason)
    return found


def _paths(folder: Path, above: tuple[Path, ...], prefix: str = "") -> Iterator[str]:
    """Hidden files are no captures. Links are followed, unless they lead in a circle."""
    above = (*above, folder.resolve())
    for entry in sorted(folder.iterdir()):
        name = prefix + entry.name
        if entry.name.startswith(".") or _OWN.fullmatch(name):
            continue
        if entry.is_file():
            yield name
        elif entry.is_dir() and entry.resolve() not in above:
            yield from _paths(entry, above, f"{name}/")


def save(found: Draft, folder: Path, force: bool) -> list[Path]:
    """Write the sheets. One that is there may hold the user's own edits."""
    columns = [column for column in COLUMNS if any(row.get(column) for row in found.rows)]
    sheets = {folder / "manifest.csv": _sheet(columns, found.rows)}
    if found.annotations:
        sheets[folder / "annotations.csv"] = _sheet(annotations.COLUMNS, found.annotations)
    for file, content in sheets.items():
        if not force and file.exists() and file.read_bytes() != content:
            raise InputError(f"{file} exists, and differs. Add --force to replace it.")
        if not force and not file.exists() and file.with_suffix(".xlsx").exists():
            raise InputError(f"{file} would hide {file.stem}.xlsx. Add --force to write it.")
    for file, content in sheets.items():
        file.write_bytes(content)
    return list(sheets)


def _sheet(columns: Sequence[str], rows: list[Cells]) -> bytes:
    text = as_csv([columns, *([row.get(column, "") for column in columns] for row in rows)])
    # Excel takes text without a byte-order mark for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
