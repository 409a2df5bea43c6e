"""Jobs, and the entries that keep their results: a zip for each, named by what it was made from."""

import ctypes
import gc
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple
from pathlib import Path
from typing import IO, Any, NamedTuple
from zipfile import ZipFile

from harflow.core.files import atomic_write
from harflow.core.warnings import DataWarning, collect_warnings, suppress_warnings
from harflow.workspace.fingerprints import Code, Stamp, stamp

Writer = Callable[[IO[bytes]], None]

_LARGE_JOB_S = 1


class Provisional(NamedTuple):
    """A result that this run may use, and that the next must make again."""

    writer: Writer


class Job:
    """A call that depends on nothing but its arguments. A path stands for its file's content.

    It gives its result as bytes, or, if that may be large, as a function that writes them.
    """

    def __init__(
        self, name: str, function: Callable[..., bytes | Writer | Provisional], *arguments: Any
    ) -> None:
        self.name = name
        self.function = function
        self.arguments = arguments


class Outcome(NamedTuple):
    warnings: list[DataWarning]
    is_provisional: bool = False


def compute(job: Job, entry: Path, code: Code, stamps: dict[Path, Stamp]) -> None:
    """Run a job, in this process or a worker, and store its result with its warnings.

    `stamps` are those of its files when the entry was named. If one has changed since, the name is
    not this result's.
    """
    code.check_worker()
    started = time.monotonic()
    with (
        code.plugins.activate(),
        suppress_warnings(),
        collect_warnings() as caught,
        atomic_write(entry) as file,
        ZipFile(file, "w") as archive,
    ):
        result = job.function(*job.arguments)
        with archive.open("content", "w", force_zip64=True) as content:
            _write(result.writer if isinstance(result, Provisional) else result, content)
        archive.writestr("warnings.json", json.dumps(list(map(astuple, caught))))
        if isinstance(result, Provisional) or any(stamp(path) != stamps[path] for path in stamps):
            archive.writestr("provisional", "")
    del result
    if time.monotonic() - started > _LARGE_JOB_S:
        _release_memory()


def read_outcome(entry: Path) -> Outcome | None:
    """Check an entry, and mark it as used. There is no outcome if it is gone or damaged."""
    try:
        with ZipFile(entry) as archive, archive.open("content") as content:
            while content.read(2**20):
                pass
            mark_used(entry)
            warnings = [DataWarning(*row) for row in json.loads(archive.read("warnings.json"))]
            return Outcome(warnings, "provisional" in archive.namelist())
    except Exception:  # zipfile meets damage with errors of many kinds.
        return None


def mark_used(entry: Path) -> None:
    with suppress(OSError):
        os.utime(entry)


@contextmanager
def open_result(entry: Path) -> Iterator[IO[bytes]]:
    with ZipFile(entry) as archive, archive.open("content") as content:
        yield content


def _write(result: bytes | Writer, file: IO[bytes]) -> None:
    if isinstance(result, bytes):
        file.write(result)
    else:
        result(file)


def _release_memory() -> None:
    """A large job's tables would otherwise stay with this process while others need the room."""
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # Only glibc has it, and needs it.
