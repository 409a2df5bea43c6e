"""What the last run said, and how to tell at a glance that running again would say the same.

A file counts as unchanged while its size, inode and both its dates are. No program can set the
second of those. Any doubt only means the usual way, through the cache.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from harflow.workspace.cache import library_versions
from harflow.workspace.files import write_if_changed
from harflow.workspace.folder import Workspace
from harflow.workspace.stages import OUTPUTS, source_files

Marks = dict[str, list[int]]

_RECORDS = ("dvc.yaml", "dvc.lock", ".dvc/config", "data/raw.dvc", "mlflow.db", "mlflow.db-wal")


class StageSummary(BaseModel):
    """The names of a stage's jobs that were computed, of those that the cache had, its warnings."""

    computed: list[str] = []
    cached: list[str] = []
    warnings: list[str] = []

    def __str__(self) -> str:
        return f"{len(self.computed)} computed, {len(self.cached)} cached"

    def repeated(self) -> "StageSummary":
        return StageSummary(cached=self.computed + self.cached, warnings=self.warnings)


class RunState(BaseModel):
    """`promotion` tells what became of this run's model, and `standing` what a rerun would."""

    stages: dict[str, StageSummary] = {}
    checks: list[str] = []
    run_id: str = ""
    promotion: str = ""
    standing: str = ""
    setting: list[str] = []
    marks: Marks = {}


def marks_of(paths: Iterable[Path]) -> Marks:
    """A folder stands for all that is in it."""
    return {name: _mark(name) for path in paths for name in _walk(path)}


def input_marks(workspace: Workspace, inputs: Iterable[Path]) -> Marks:
    code = [*source_files("harflow/"), *source_files("tasks/")]
    return marks_of([workspace.params_file, *inputs, *code])


def keep(workspace: Workspace, ledger: RunState, inputs: Marks) -> None:
    """The inputs were marked before the run, as they may have changed during it."""
    outputs = marks_of(workspace.root / name for name in (*OUTPUTS, *_RECORDS))
    kept = ledger.model_copy(update={"setting": _setting(workspace), "marks": inputs | outputs})
    write_if_changed(_file(workspace), kept.model_dump_json().encode())


def recall(workspace: Workspace) -> RunState | None:
    """The last run's ledger, if nothing has changed since."""
    with suppress(OSError, ValueError):
        ledger = RunState.model_validate_json(_file(workspace).read_bytes())
        same = (_mark(name) == mark for name, mark in ledger.marks.items())
        if ledger.setting == _setting(workspace) and all(same):
            return ledger
    return None


def _file(workspace: Workspace) -> Path:
    return workspace.scratch / "ledger.json"


def _setting(workspace: Workspace) -> list[str]:
    return [str(workspace.root), sys.executable, __file__, *library_versions()]


def _walk(path: Path) -> Iterator[str]:
    yield str(path)
    for folder, folders, files in os.walk(path):
        yield from (f"{folder}/{name}" for name in (*folders, *files))


def _mark(name: str) -> list[int]:
    try:
        found = Path(name).stat()
    except OSError:
        return []
    return [found.st_size, found.st_ino, found.st_mtime_ns, found.st_ctime_ns]
