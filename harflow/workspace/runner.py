"""One execution of one stage. Prefect and DVC both come through `run_stage`."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from shutil import copyfileobj
from typing import IO

import pandas as pd

from harflow.core.settings import Settings
from harflow.core.warnings import DataWarning, collect_warnings
from harflow.workspace import cache, warning_tables
from harflow.workspace.cache import Job
from harflow.workspace.files import atomic_write, write_if_changed
from harflow.workspace.folder import Workspace
from harflow.workspace.parquet import read_frame, to_parquet
from harflow.workspace.progress import tell
from harflow.workspace.run_state import StageSummary
from harflow.workspace.stages import RECORDINGS, STAGES, Stage
from harflow.workspace.workers import run_all


class StageContext:
    """What a stage is given: its settings, the cache, and a place for its outputs."""

    def __init__(self, stage: Stage, workspace: Workspace, settings: Settings) -> None:
        self.stage = stage
        self.workspace = workspace
        self.settings = settings
        self.plugins = workspace.plugins(settings)
        self.cache_folder = workspace.scratch / "cache"
        self.outcome = StageSummary()
        self.caught: list[tuple[str, DataWarning]] = []
        self._code = cache.code_version(stage.sources, self.plugins)
        self._fingerprints = cache.Fingerprints()
        self._written: set[Path] = set()

    def path(self, name: str) -> Path:
        return self.workspace.root / name

    def recordings(self) -> pd.DataFrame:
        return read_frame(self.path(RECORDINGS))

    def compute(self, jobs: Sequence[Job]) -> Iterator[bytes]:
        """The jobs' results in order. Only those that the cache lacks are run."""
        for stored in self._results(jobs):
            yield stored.read()

    def compute_files(self, jobs: Sequence[Job], names: Iterable[str]) -> Iterator[Path]:
        """The same, but each is written to its file without passing through memory."""
        for stored, name in zip(self._results(jobs), names, strict=True):
            with self.writing(name) as file:
                copyfileobj(stored, file, 2**20)
            yield self.path(name)

    def _results(self, jobs: Sequence[Job]) -> Iterator[IO[bytes]]:
        entries = [self._entry(job) for job in jobs]
        known = {entry: cache.recall(entry) for entry in entries}
        missing = {e: job for e, job in zip(entries, jobs, strict=True) if known[e] is None}
        calls = [partial(cache.compute, job, entry, self.plugins) for entry, job in missing.items()]
        cores = self.settings.runtime.workers
        run_all(self.stage.name, calls, cores if isinstance(cores, int) else None)
        for job, entry in zip(jobs, entries, strict=True):
            caught = cache.recall(entry) if entry in missing else known[entry]
            if caught is None:
                raise OSError(f"{entry} vanished from the cache during the run")
            (self.outcome.computed if entry in missing else self.outcome.cached).append(job.name)
            self.caught += [(job.name, each) for each in caught]
            with cache.content_of(entry) as stored:
                yield stored
            if entry in missing and self._entry(job) != entry:
                entry.unlink()  # A file changed while it was read, so the key is not this result's.

    def compute_one(self, job: Job) -> bytes:
        (content,) = self.compute([job])
        return content

    def write(self, name: str, content: bytes) -> None:
        write_if_changed(self.path(name), content)
        self._written.add(self.path(name))

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        with atomic_write(self.path(name)) as file:
            yield file
        self._written.add(self.path(name))

    def remove_stale(self) -> None:
        """Delete what an earlier run left in this stage's folders."""
        for output in self.stage.outputs:
            for file in self.path(output).rglob("*"):
                if file.is_file() and file not in self._written:
                    file.unlink()

    def _entry(self, job: Job) -> Path:
        key = self._fingerprints.of(self._code, job.function.__qualname__, job.arguments)
        return self.cache_folder / self.stage.name / f"{key}.zip"


def run_stage(name: str, workspace: Workspace, settings: Settings) -> StageSummary:
    started = time.monotonic()
    work = StageContext(STAGES[name], workspace, settings)
    with collect_warnings() as caught:
        import_module(f"harflow.tasks.{name}").run(work)
    found = warning_tables.tabulate([*(("", each) for each in caught), *work.caught])
    if f"data/{name}" in work.stage.outputs:
        work.write(warning_tables.file_of(name), to_parquet(found))
    work.remove_stale()

    if work.outcome.computed:
        cache.prune(work.cache_folder, settings.runtime.cache_gb * 1e9)
    work.outcome.warnings = warning_tables.summarise(found)
    tell(name, work.outcome, time.monotonic() - started)
    return work.outcome
