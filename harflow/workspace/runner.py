"""Running one stage with its cache. Prefect and DVC both come through the `stage` decorator."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from shutil import copyfileobj
from typing import IO, Concatenate, ParamSpec, TypeVar

from harflow.core.files import atomic_write, write_if_changed
from harflow.core.warnings import DataWarning, collect_warnings
from harflow.workspace import cache, warning_tables
from harflow.workspace.cache import Job
from harflow.workspace.config import Config
from harflow.workspace.outputs import StageOutput, StageSummary
from harflow.workspace.parquet import to_parquet
from harflow.workspace.stages import STAGES, Stage
from harflow.workspace.workers import run_all

InputsT = ParamSpec("InputsT")
OutputT = TypeVar("OutputT", bound=StageOutput)


class StageContext:
    """What a stage works with: its settings, the cache, and a way to write its outputs."""

    def __init__(self, stage: Stage, config: Config) -> None:
        self.config = config
        self.root = config.workspace.root
        self.settings = config.settings
        self._stage = stage
        self._cache_folder = config.workspace.scratch / "cache"
        self._code_version = cache.code_version(stage.sources, config.plugins)
        self._fingerprints = cache.Fingerprints()
        self._computed: list[str] = []
        self._n_cached = 0
        self._job_warnings: list[tuple[str, DataWarning]] = []
        self._written: set[Path] = set()

    def compute(self, jobs: Sequence[Job], keep_warnings: bool = True) -> Iterator[bytes]:
        """Yield the jobs' results in order. Only those that the cache lacks are run."""
        for result in self._results(jobs, keep_warnings):
            yield result.read()

    def compute_one(self, job: Job) -> bytes:
        (content,) = self.compute([job])
        return content

    def compute_files(self, jobs: Sequence[Job], paths: Iterable[Path]) -> list[Path]:
        """Write each job's result to its file, without holding it in memory."""
        paths = list(paths)
        for result, path in zip(self._results(jobs, keep_warnings=True), paths, strict=True):
            with self.open_output(path) as file:
                copyfileobj(result, file, 2**20)
        return paths

    def count_job(self, name: str, computed: bool) -> None:
        if computed:
            self._computed.append(name)
        else:
            self._n_cached += 1

    def write(self, path: Path, content: bytes) -> None:
        write_if_changed(path, content)
        self._written.add(path)

    @contextmanager
    def open_output(self, path: Path) -> Iterator[IO[bytes]]:
        with atomic_write(path) as file:
            yield file
        self._written.add(path)

    def finish(self, stage_warnings: Iterable[DataWarning]) -> StageSummary:
        """Write the warnings, delete what an earlier run left, and keep the cache in its limit."""
        about_all = (("", warning) for warning in stage_warnings)
        table = warning_tables.tabulate([*about_all, *self._job_warnings])
        if f"data/{self._stage.name}" in self._stage.outputs:
            self.write(self.root / warning_tables.file_name(self._stage.name), to_parquet(table))
        for output in self._stage.outputs:
            for file in (self.root / output).rglob("*"):
                if file.is_file() and file not in self._written:
                    file.unlink()
        if self._computed:
            cache.prune(self._cache_folder, self.settings.runtime.cache_gb * 1e9)
        warnings = tuple(warning_tables.summarise(table))
        return StageSummary(tuple(self._computed), self._n_cached, warnings)

    def _results(self, jobs: Sequence[Job], keep_warnings: bool) -> Iterator[IO[bytes]]:
        entries = [self._entry(job) for job in jobs]
        with cache.in_use(entries):
            cached = {entry: cache.read_warnings(entry) for entry in entries}
            pairs = list(zip(jobs, entries, strict=True))
            missing = {entry: job for job, entry in pairs if cached[entry] is None}
            self._run(missing)
            for job, entry in pairs:
                warnings = cache.read_warnings(entry) if entry in missing else cached[entry]
                if warnings is None:
                    raise OSError(f"{entry} vanished from the cache during the run")
                self.count_job(job.name, computed=entry in missing)
                if keep_warnings:
                    self._job_warnings += [(job.name, warning) for warning in warnings]
                with cache.open_result(entry) as result:
                    yield result
                # If a file changed while it was read, the key is not this result's.
                if entry in missing and self._entry(job) != entry:
                    entry.unlink()

    def _run(self, jobs: dict[Path, Job]) -> None:
        plugins = self.config.plugins
        calls = [partial(cache.compute, job, entry, plugins) for entry, job in jobs.items()]
        workers = self.settings.runtime.workers
        run_all(self._stage.name, calls, workers if isinstance(workers, int) else None)

    def _entry(self, job: Job) -> Path:
        key = self._fingerprints.digest(
            self._code_version, job.function.__qualname__, job.arguments
        )
        return self._cache_folder / self._stage.name / f"{key}.zip"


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
