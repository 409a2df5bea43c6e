"""The cache entries that each stage used in its last run, and pruning the cache to its limit."""

import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

from pydantic import TypeAdapter

from harflow.core.files import write_if_changed
from harflow.core.warnings import DataWarning


@dataclass(frozen=True)
class UsedEntry:
    """If a job's result became an output, `file_digest` is that file's.

    While the file is unchanged it stands in for the entry, which can then be pruned at no cost.
    """

    job: str
    warnings: list[DataWarning]
    file_digest: str | None = None


# By the name of the entry's file.
Index = dict[str, UsedEntry]

_INDEX = TypeAdapter(Index)
_ABANDONED_AFTER_S = 3600

# The entries that stages are waiting for or reading, which another stage must not prune.
_in_use: list[Collection[Path]] = []
_prune_lock = Lock()


def read_index(stage_folder: Path) -> Index:
    with suppress(OSError, ValueError):
        return _INDEX.validate_json(stage_folder.with_suffix(".json").read_bytes())
    return {}


def write_index(stage_folder: Path, index: Index) -> None:
    write_if_changed(stage_folder.with_suffix(".json"), _INDEX.dump_json(index))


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
    """Delete entries down to the limit, and whatever a crash left half written.

    What the next run will ask for goes last, from the largest. By age alone, each stage would push
    out what the stages after it are about to need.
    """
    for file in folder.glob("*/.*.partial"):
        with suppress(FileNotFoundError):  # Experiments that run side by side share the cache.
            if time.time() - file.stat().st_mtime > _ABANDONED_AFTER_S:
                file.unlink()
    total_bytes = 0
    with _prune_lock:
        for file, size in _from_most_valuable(folder):
            if total_bytes + size <= max_bytes or any(file in entries for entries in _in_use):
                total_bytes += size
            else:
                file.unlink(missing_ok=True)


def _from_most_valuable(folder: Path) -> list[tuple[Path, int]]:
    ranked = []
    for stage_folder in folder.glob("*/"):
        needed = {name for name, used in read_index(stage_folder).items() if not used.file_digest}
        for file in stage_folder.glob("*.zip"):
            with suppress(FileNotFoundError):
                stat = file.stat()
                rank = (0, stat.st_size) if file.name in needed else (1, -stat.st_mtime)
                ranked.append((rank, file, stat.st_size))
    return [(file, size) for _, file, size in sorted(ranked)]
