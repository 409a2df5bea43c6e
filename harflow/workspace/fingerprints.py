"""Digests of what a result is made from: code, libraries, settings and the content of files."""

import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass, is_dataclass
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from harflow.core.errors import InputError
from harflow.core.files import file_sha256
from harflow.core.libraries import LIBRARIES, installed_versions
from harflow.core.plugins import Plugins
from harflow.workspace.outputs import part_files
from harflow.workspace.stages import source_files

# A file's size and date, or None if it cannot be read.
Stamp = tuple[int, int] | None


def stamp(path: Path) -> Stamp:
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_size, stat.st_mtime_ns


class Fingerprints:
    """Digests of values. A file is read once, unless it changes in the meantime."""

    def __init__(self) -> None:
        self._file_digests: dict[tuple[Path, Stamp], str] = {}
        self._table_digests: dict[Path, str] = {}

    def digest(self, *values: Any) -> str:
        return self.digest_and_stamps(*values)[0]

    def digest_and_stamps(self, *values: Any) -> tuple[str, dict[Path, Stamp]]:
        """Also return the stamp that each file among the values had when it was read."""
        stamps: dict[Path, Stamp] = {}
        text = json.dumps(values, default=partial(self._to_json, stamps))
        return sha256(text.encode()).hexdigest()[:32], stamps

    def _to_json(self, stamps: dict[Path, Stamp], value: Any) -> Any:
        if isinstance(value, Path):
            return self._table_digest(value) if value.is_dir() else self._file_digest(value, stamps)
        if isinstance(value, bytes):
            return sha256(value).hexdigest()
        if isinstance(value, BaseModel):
            return value.model_dump()
        if is_dataclass(value):
            return vars(value)
        return repr(value)

    def _table_digest(self, folder: Path) -> str:
        """A folder is a table of an earlier stage's, which stays as it is."""
        if folder not in self._table_digests:
            self._table_digests[folder] = self.digest(part_files(folder))
        return self._table_digests[folder]

    def _file_digest(self, path: Path, stamps: dict[Path, Stamp]) -> str:
        stamps[path] = stamp(path)
        key = path, stamps[path]
        if key not in self._file_digests:
            try:
                self._file_digests[key] = file_sha256(path)
            except OSError as error:
                stamps[path] = None
                return f"unreadable: {error.strerror}"
        return self._file_digests[key]


_code_fingerprints = Fingerprints()


@dataclass(frozen=True)
class Code:
    """What a stage's jobs run. `digest` is of its `sources` and the numerical libraries."""

    sources: tuple[str, ...]
    plugins: Plugins
    digest: str

    @classmethod
    def loaded(cls, sources: Iterable[str], plugins: Plugins) -> Self:
        """Describe the code as this process first saw it, and refuse it if it has changed since."""
        names = tuple(sorted(set(sources)))
        for file in _files(names):
            if _code_fingerprints.digest(file) != _first_digests().get(file):
                raise InputError(
                    f"{file} has changed while harflow was running. Run the command again."
                )
        return cls(names, plugins, _loaded_digest(names))

    @property
    def version(self) -> str:
        plugin_digests = [plugin.digest for plugin in self.plugins.files]
        return Fingerprints().digest(self.digest, plugin_digests, library_versions())

    def check_worker(self) -> None:
        """A job brings its plugins along, but runs the harflow that its worker has imported."""
        if _loaded_digest(self.sources) != self.digest:
            raise InputError(
                "A worker and this run have different versions of harflow or its libraries. "
                "Install the same versions everywhere, restart the workers, and run again."
            )


@cache
def library_versions() -> list[str]:
    versions = installed_versions([*LIBRARIES, "torch", "timm"])
    return [str(sys.version_info[:2]), *versions.values()]


def _files(sources: Iterable[str]) -> list[Path]:
    return [file for source in sources for file in source_files(source)]


@cache
def _first_digests() -> dict[Path, str]:
    return {file: _code_fingerprints.digest(file) for file in _files(["harflow/", "tasks/"])}


@cache
def _loaded_digest(sources: tuple[str, ...]) -> str:
    file_digests = list(map(_first_digests().get, _files(sources)))
    return Fingerprints().digest(file_digests, installed_versions(LIBRARIES))
