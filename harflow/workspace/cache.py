"""Results kept by what they were made from: code, libraries, settings and content of files."""

import ctypes
import gc
import json
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, is_dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import IO, Any
from zipfile import ZipFile

from pydantic import BaseModel

from harflow.core.files import atomic_write, file_sha256
from harflow.core.libraries import LIBRARIES, installed_versions
from harflow.core.plugins import Plugins
from harflow.core.warnings import DataWarning, collect_warnings, suppress_warnings
from harflow.workspace.stages import source_files

Writer = Callable[[IO[bytes]], None]

_ABANDONED_AFTER_S = 3600
_LARGE_JOB_S = 1

# The entries that stages are waiting for or reading, which another stage must not prune.
_in_use: list[Collection[Path]] = []
_prune_lock = Lock()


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
    return [str(sys.version_info[:2]), *installed_versions([*LIBRARIES, "torch"]).values()]


def code_version(sources: Iterable[str], plugins: Plugins) -> str:
    files = [file for source in sorted(set(sources)) for file in source_files(source)]
    plugin_digests = [plugin.digest for plugin in plugins.files]
    return Fingerprints().digest(files, plugin_digests, library_versions())


class Fingerprints:
    """Digests of values. A file is read once, unless it changes in the meantime."""

    def __init__(self) -> None:
        self._file_digests: dict[tuple[Path, int, int], str] = {}

    def digest(self, *values: Any) -> str:
        return sha256(json.dumps(values, default=self._to_json).encode()).hexdigest()[:32]

    def _to_json(self, value: Any) -> Any:
        if isinstance(value, Path):
            return self._file_digest(value)
        if isinstance(value, bytes):
            return sha256(value).hexdigest()
        if isinstance(value, BaseModel):
            return value.model_dump()
        if is_dataclass(value):
            return vars(value)
        return repr(value)

    def _file_digest(self, path: Path) -> str:
        try:
            stat = path.stat()
            key = path, stat.st_size, stat.st_mtime_ns
            if key not in self._file_digests:
                self._file_digests[key] = file_sha256(path)
        except OSError as error:
            return f"unreadable: {error.strerror}"
        return self._file_digests[key]


def compute(job: Job, entry: Path, plugins: Plugins) -> None:
    """Run a job, in this process or a worker, and store its result with its warnings."""
    started = time.monotonic()
    with (
        plugins.activate(),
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
        archive.writestr("warnings.json", json.dumps(list(map(astuple, caught))))
    del result
    if time.monotonic() - started > _LARGE_JOB_S:
        _release_memory()


def _release_memory() -> None:
    """A large job's tables would otherwise stay with this process while others need the room."""
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # Only glibc has it, and needs it.


def read_warnings(entry: Path) -> list[DataWarning] | None:
    """Check an entry, mark it as used, and return its warnings; None if it is gone or damaged."""
    try:
        with ZipFile(entry) as archive, archive.open("content") as content:
            while content.read(2**20):
                pass
            with suppress(OSError):
                entry.touch()
            return [DataWarning(*fields) for fields in json.loads(archive.read("warnings.json"))]
    except Exception:  # zipfile meets damage with errors of many kinds.
        return None


@contextmanager
def open_result(entry: Path) -> Iterator[IO[bytes]]:
    with ZipFile(entry) as archive, archive.open("content") as content:
        yield content


@contextmanager
def in_use(entries: Iterable[Path]) -> Iterator[None]:
    protected = set(entries)
    with _prune_lock:
        _in_use.append(protected)
    try:
        yield
    finally:
        with _prune_lock:
            _in_use.remove(protected)


def prune(folder: Path, max_bytes: float) -> None:
    """Delete the entries that were used longest ago, and whatever a crash left half written."""
    entries = []
    for file in folder.glob("*/*"):
        with suppress(FileNotFoundError):  # Experiments that run side by side share the cache.
            stat = file.stat()
            if file.suffix == ".zip":
                entries.append((stat.st_mtime, stat.st_size, file))
            elif time.time() - stat.st_mtime > _ABANDONED_AFTER_S:
                file.unlink()
    total_bytes = 0
    with _prune_lock:
        for _, size, file in sorted(entries, reverse=True):
            total_bytes += size
            if total_bytes > max_bytes and not any(file in protected for protected in _in_use):
                file.unlink(missing_ok=True)
