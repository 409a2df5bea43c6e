"""Running one stage. Prefect and DVC both come through the `stage` decorator."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from harflow.core.errors import InputError
from harflow.core.files import write_if_changed
from harflow.core.warnings import DataWarning, collect_warnings
from harflow.workspace import warning_tables
from harflow.workspace.cache import Job
from harflow.workspace.config import Config
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.outputs import (
    PART_PATTERN,
    StageOutput,
    StageSummary,
    part_file,
    part_suffix,
    varying_files,
)
from harflow.workspace.parquet import open_parquet, to_parquet
from harflow.workspace.stages import STAGES, Stage

InputsT = ParamSpec("InputsT")
OutputT = TypeVar("OutputT", bound=StageOutput)


class StageContext(JobRunner):
    """What a stage works with: its settings, the cache, and a way to write its outputs."""

    def __init__(self, stage: Stage, config: Config) -> None:
        super().__init__(stage.name, stage.sources, config)
        self.root = config.workspace.root
        self.settings = config.settings
        self._stage = stage
        self._written: set[Path] = set()

    def write(self, path: Path, content: bytes) -> None:
        write_if_changed(path, content)
        self._written.add(path)

    def compute_parts(self, folder: Path, jobs: Sequence[Job]) -> None:
        """Write each job's result to the folder, as the part that has the job's name."""
        paths = [part_file(folder, job.name) for job in jobs]
        _make_way(folder)
        self.write_results(jobs, paths)
        self._written.update(paths)

    def write_parts(self, folder: Path, parts: Mapping[str, bytes]) -> None:
        _make_way(folder)
        for name, content in parts.items():
            self.write(part_file(folder, name), content)

    def finish(self, stage_warnings: Iterable[DataWarning]) -> StageSummary:
        """Write the warnings, delete what an earlier run left, and keep the cache in its limit."""
        about_all = (("", warning) for warning in stage_warnings)
        table = warning_tables.tabulate([*about_all, *self.warnings])
        if f"data/{self.name}" in self._stage.outputs:
            self.write(self.root / warning_tables.file_name(self.name), to_parquet(table))
        for output in self._stage.outputs:
            for file in set(varying_files(self.root, output)) - self._written:
                _remove(file)
        self.tidy_cache()
        warnings = tuple(warning_tables.summarise(table))
        return StageSummary(tuple(self.computed), self.n_cached, warnings, 0, self.is_provisional)


def stage(
    function: Callable[Concatenate[StageContext, InputsT], OutputT],
) -> Callable[Concatenate[Config, InputsT], OutputT]:
    """Make a function the stage of its name. It is called with a `Config`, and gets a context."""

    @wraps(function)
    def run(config: Config, /, *inputs: InputsT.args, **named: InputsT.kwargs) -> OutputT:
        started = time.monotonic()
        context = StageContext(STAGES[function.__name__], config)
        with config.plugins.activate(), collect_warnings() as caught:
            output = function(context, *inputs, **named)
        summary = replace(context.finish(caught), seconds=time.monotonic() - started)
        return replace(output, summary=summary)

    return run


def _make_way(folder: Path) -> None:
    """The first release wrote a table as one file, under the name that its folder has now."""
    if folder.is_file():
        folder.unlink()


def _remove(file: Path) -> None:
    if file.match(PART_PATTERN) and _is_foreign(file):
        raise InputError(
            f"{file} is named like a part of one of harflow's tables, but is not one. Rename it, "
            "or move it."
        )
    file.unlink()
    if not any(file.parent.iterdir()):
        file.parent.rmdir()


def _is_foreign(file: Path) -> bool:
    """A part is named after the recording or the subject of its rows, if it has any."""
    with suppress(InputError), open_parquet(file) as table:
        keys = [name for name in ("recording", "subject") if name in table.schema_arrow.names]
        for batch in table.iter_batches(1, columns=keys):
            suffixes = tuple(part_suffix(str(column[0])) for column in batch.columns)
            return not file.name.endswith(suffixes)
    return False
