"""Results kept by what they were made from: code, libraries, settings and content of files."""

import ctypes
import gc
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple, is_dataclass
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

from pydantic import BaseModel

from harflow.core.steps import load_plugins
from harflow.core.warnings import DataWarning, collect_warnings, suppress_warnings
from harflow.workspace.files import atomic_write, file_sha256
from harflow.workspace.stages import source_files

LIBRARIES = (
    *("imbalanced-learn", "numba", "numpy", "pandas", "pyarrow", "pywavelets"),
    *("scikit-learn", "scipy", "skops"),
)


_ABANDONED_S = 3600

Writer = Callable[[IO[bytes]], None]


class Job:
    """A call that depends on nothing but its arguments. A path stands for its file's content.

    It gives its result as bytes, or, if that may be large, as a function that writes them.
    """

    def __init__(self, name: str, function: Callable[..., bytes | Writer], *arguments: Any) -> None:
        self.name = name
        self.function = function
        self.arguments = arguments


@cache
def library_versions() -> list[str]:
    optional = ["torch"] if find_spec("torch") else []
    return [str(sys.version_info[:2]), *map(version, [*LIBRARIES, *optional])]


def code_version(sources: Iterable[str], plugins: Sequence[Path]) -> str:
    files = [file for source in sorted(set(sources)) for file in source_files(source)]
    return Fingerprints().of([*files, *plugins], library_versions())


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
                self._files[seen] = file_sha256(path)
        except OSError as error:
            return f"unreadable: {error.strerror}"
        return self._files[seen]


def compute(job: Job, entry: Path, plugins: Sequence[Path]) -> None:
    """Run a job, in this process or a worker, and store its result."""
    load_plugins(plugins)
    started = time.monotonic()
    with (
        suppress_warnings(),
        collect_warnings() as caught,
        atomic_write(entry) as file,
        ZipFile(file, "w") as archive,
    ):
        result = job.function(*job.arguments)
        with archive.open("content", "w", force_zip64=True) as content:
            if isinstance(result, bytes):
                content.write(result)
            else:
                result(content)
        archive.writestr("notes.json", json.dumps([astuple(each) for each in caught]))
    del result
    if time.monotonic() - started > 1:
        _give_back_memory()


def _give_back_memory() -> None:
    """A large job's tables would otherwise stay with this process while others need the room."""
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # Only glibc has it, and needs it.


def recall(entry: Path) -> list[DataWarning] | None:
    """The notes of a stored result, unless it is gone or fails its checksum. It counts as used."""
    try:
        with ZipFile(entry) as archive, archive.open("content") as content:
            while content.read(2**20):
                pass
            with suppress(OSError):
                entry.touch()
            return [DataWarning(*each) for each in json.loads(archive.read("notes.json"))]
    except Exception:  # zipfile meets damage with errors of many kinds.
        return None


@contextmanager
def content_of(entry: Path) -> Iterator[IO[bytes]]:
    with ZipFile(entry) as archive, archive.open("content") as content:
        yield content


def prune(folder: Path, most_bytes: float) -> None:
    """Delete the entries that were used longest ago, and whatever a crash left half written."""
    files = []
    for file in folder.glob("*/*"):
        with suppress(FileNotFoundError):  # Experiments that run side by side share the cache.
            found = file.stat()
            if file.suffix == ".zip":
                files.append((found.st_mtime, found.st_size, file))
            elif time.time() - found.st_mtime > _ABANDONED_S:
                file.unlink()
    total = 0
    for _, size, file in sorted(files, reverse=True):
        if (total := total + size) > most_bytes:
            file.unlink(missing_ok=True)
