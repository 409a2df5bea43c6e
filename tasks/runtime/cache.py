"""Results kept by what they were made from: code, libraries, settings and content of files."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, is_dataclass
from functools import cache
from hashlib import file_digest, sha256
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from pydantic import BaseModel

from harflow.core.notes import Note, listening, muted
from harflow.core.steps import load_plugins
from harflow.tasks.runtime.files import write_if_changed
from harflow.tasks.runtime.stages import source_files

LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "skops")


class Job:
    """A call that depends on nothing but its arguments. A path stands for its file's content."""

    def __init__(self, name: str, function: Callable[..., bytes], *arguments: Any) -> None:
        self.name = name
        self.function = function
        self.arguments = arguments


@dataclass(frozen=True)
class Result:
    content: bytes
    notes: list[Note]


@cache
def _library_versions() -> list[str]:
    return [str(sys.version_info[:2]), *map(version, LIBRARIES)]


def code_version(sources: Iterable[str], plugins: Sequence[Path]) -> str:
    files = [file for source in sorted(set(sources)) for file in source_files(source)]
    return Fingerprints().of([*files, *plugins], _library_versions())


class Fingerprints:
    """Digests of values. A file is read once, unless it changes in the meantime."""

    def __init__(self) -> None:
        self._files: dict[tuple[Path, int, int], str] = {}

    def of(self, *values: Any) -> str:
        return sha256(json.dumps(values, default=self._plain).encode()).hexdigest()[:32]

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Path):
            return self._content(value)
        if isinstance(value, BaseModel):
            return value.model_dump()
        if is_dataclass(value):
            return vars(value)
        return repr(value)

    def _content(self, path: Path) -> str:
        try:
            status = path.stat()
            seen = (path, status.st_size, status.st_mtime_ns)
            if seen not in self._files:
                with path.open("rb") as file:
                    self._files[seen] = file_digest(file, "sha256").hexdigest()
        except OSError as error:
            return f"unreadable: {error.strerror}"
        return self._files[seen]


def compute(job: Job, entry: Path, plugins: Sequence[Path]) -> None:
    """Run a job, in this process or a worker, and store its result."""
    load_plugins(plugins)
    with muted(), listening() as notes:
        content = job.function(*job.arguments)
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        archive.writestr("content", content)
        archive.writestr("notes.json", json.dumps([astuple(each) for each in notes]))
    write_if_changed(entry, buffer.getvalue())


def recall(entry: Path) -> Result | None:
    """The stored result, unless it is gone or fails its checksum."""
    try:
        with ZipFile(entry) as archive:
            notes = [Note(*each) for each in json.loads(archive.read("notes.json"))]
            return Result(archive.read("content"), notes)
    except (OSError, BadZipFile, KeyError, EOFError):
        return None
