"""The last run's result, and a quick way to tell that running again would give the same.

A file counts as unchanged while its size, inode and both its dates are. No program can set the
second of those dates. In any doubt, a run goes the usual way, through the cache.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel

from harflow.core.files import write_if_changed
from harflow.workspace.fingerprints import library_versions
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Promoted, StageSummary
from harflow.workspace.stages import OUTPUTS, source_files

FileStats = dict[str, list[int]]

_DVC_AND_MLFLOW_FILES = (
    *("dvc.yaml", "dvc.lock", ".dvc/config", "data/raw.dvc"),
    *("mlflow.db", "mlflow.db-wal"),
)


class RunResult(BaseModel, frozen=True):
    """`summaries` has that of each stage, and of `check`."""

    summaries: dict[str, StageSummary]
    promoted: Promoted

    def repeated(self) -> "RunResult":
        """What a run would report that had nothing to do."""
        return RunResult(
            summaries={name: summary.as_cached() for name, summary in self.summaries.items()},
            promoted=replace(self.promoted, message=self.promoted.rerun_message, outcome=None),
        )


class _RunState(BaseModel):
    result: RunResult
    installation: list[str]
    file_stats: FileStats


def stat_all(paths: Iterable[Path]) -> FileStats:
    """A folder stands for all that is in it."""
    return {name: _stat(name) for path in paths for name in _walk(path)}


def stat_inputs(workspace: Workspace, inputs: Iterable[Path]) -> FileStats:
    """Look at the inputs and the code before a run, as they may change during it."""
    code = [*source_files("harflow/"), *source_files("tasks/")]
    return stat_all([workspace.params_file, *inputs, *code])


def save(workspace: Workspace, result: RunResult, input_stats: FileStats) -> None:
    output_stats = stat_all(workspace.root / name for name in (*OUTPUTS, *_DVC_AND_MLFLOW_FILES))
    state = _RunState(
        result=result.repeated(),
        installation=_installation(workspace),
        file_stats=input_stats | output_stats,
    )
    write_if_changed(_state_file(workspace), state.model_dump_json().encode())


def load_if_unchanged(workspace: Workspace) -> RunResult | None:
    if sys.platform == "win32":  # There the second date is that of the file's creation.
        return None
    with suppress(OSError, ValueError):
        state = _RunState.model_validate_json(_state_file(workspace).read_bytes())
        if state.installation == _installation(workspace) and not first_changed(state.file_stats):
            return state.result
    return None


def first_changed(stats: FileStats) -> str | None:
    return next((path for path, stat in stats.items() if _stat(path) != stat), None)


def discard(workspace: Workspace) -> None:
    _state_file(workspace).unlink(missing_ok=True)


def _state_file(workspace: Workspace) -> Path:
    return workspace.scratch / "run_state.json"


def _installation(workspace: Workspace) -> list[str]:
    return [str(workspace.root), sys.executable, __file__, *library_versions()]


def _walk(path: Path) -> Iterator[str]:
    yield str(path)
    for folder, subfolders, files in os.walk(path):
        yield from (f"{folder}{os.sep}{name}" for name in (*subfolders, *files))


def _stat(path: str) -> list[int]:
    try:
        stat = Path(path).stat()
    except OSError:
        return []
    return [stat.st_size, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns]
