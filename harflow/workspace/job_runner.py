"""Getting the results of a task's jobs: from its outputs, from the cache, or by running them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from shutil import copyfileobj
from typing import IO, NamedTuple

from harflow.core.files import atomic_write, file_sha256
from harflow.core.warnings import DataWarning
from harflow.workspace import cache, cache_index
from harflow.workspace.cache import Job, Outcome
from harflow.workspace.cache_index import UsedEntry
from harflow.workspace.config import Config
from harflow.workspace.fingerprints import Code, Fingerprints, Stamp
from harflow.workspace.workers import run_all


class _KeyedJob(NamedTuple):
    job: Job
    entry: Path
    stamps: dict[Path, Stamp]


class JobRunner:
    """The jobs of the task of this `name`, whose code is in `sources`.

    It is provisional if a result rests on a file that failed to read, or changed as it was read.
    """

    def __init__(self, name: str, sources: Iterable[str], config: Config) -> None:
        self.name = name
        self.config = config
        self.computed: list[str] = []
        self.n_cached = 0
        self.warnings: list[tuple[str, DataWarning]] = []
        self.is_provisional = False
        self._code = Code.loaded(sources, config.plugins)
        self._version = self._code.version
        self._folder = config.workspace.cache_folder / name
        self._fingerprints = Fingerprints()
        self._last_index = cache_index.read_index(self._folder)
        self._index: cache_index.Index = {}

    def compute(self, jobs: Sequence[Job], keep_warnings: bool = True) -> Iterator[bytes]:
        """Yield the jobs' results in order. Only those that the cache lacks are run."""
        keyed_jobs = list(map(self._keyed, jobs))
        for keyed, (result, outcome) in zip(keyed_jobs, self._results(keyed_jobs), strict=True):
            self._record(keyed, outcome if keep_warnings else outcome._replace(warnings=[]))
            yield result.read()

    def compute_one(self, job: Job) -> bytes:
        (content,) = self.compute([job])
        return content

    def write_results(self, jobs: Sequence[Job], paths: Sequence[Path]) -> None:
        """Write each job's result to its file, without holding it in memory."""
        keyed_jobs = dict(zip(paths, map(self._keyed, jobs), strict=True))
        written = {path: self._written_before(keyed, path) for path, keyed in keyed_jobs.items()}
        results = self._results([keyed_jobs[path] for path in paths if not written[path]])
        for path, keyed in keyed_jobs.items():
            used = written[path]
            if used:
                cache.mark_used(keyed.entry)
                self.count_job(keyed.job.name, computed=False)
                self._record(keyed, Outcome(used.warnings), used.file_digest)
                continue
            result, outcome = next(results)
            with atomic_write(path) as file:
                copyfileobj(result, file, 2**20)
            self._record(keyed, outcome, file_sha256(path))
        next(results, None)  # This closes the last entry.

    def count_job(self, name: str, computed: bool) -> None:
        if computed:
            self.computed.append(name)
        else:
            self.n_cached += 1

    def tidy_cache(self) -> None:
        """Note the entries that the task has used, and keep the cache within its limit."""
        cache_index.write_index(self._folder, self._index)
        if self.computed:
            cache_index.prune(self._folder.parent, self.config.settings.runtime.cache_gb * 1e9)

    def _keyed(self, job: Job) -> _KeyedJob:
        call = self._version, job.function.__qualname__, job.arguments
        key, stamps = self._fingerprints.digest_and_stamps(*call)
        return _KeyedJob(job, self._folder / f"{key}.zip", stamps)

    def _written_before(self, keyed: _KeyedJob, path: Path) -> UsedEntry | None:
        used = self._last_index.get(keyed.entry.name)
        return used if used and path.is_file() and file_sha256(path) == used.file_digest else None

    def _results(self, jobs: Sequence[_KeyedJob]) -> Iterator[tuple[IO[bytes], Outcome]]:
        with cache_index.in_use(keyed.entry for keyed in jobs):
            outcomes = {keyed.entry: cache.read_outcome(keyed.entry) for keyed in jobs}
            cached = {entry for entry, old in outcomes.items() if old and not old.is_provisional}
            missing = {keyed.entry: keyed for keyed in jobs if keyed.entry not in cached}
            self._run(missing.values())
            for job, entry, _ in jobs:
                outcome = cache.read_outcome(entry) if entry in missing else outcomes[entry]
                if outcome is None:
                    raise OSError(f"{entry} vanished from the cache during the run")
                self.count_job(job.name, computed=entry in missing)
                with cache.open_result(entry) as result:
                    yield result, outcome

    def _run(self, jobs: Iterable[_KeyedJob]) -> None:
        calls = [
            partial(cache.compute, job, entry, self._code, stamps) for job, entry, stamps in jobs
        ]
        workers = self.config.settings.runtime.workers
        run_all(self.name, calls, workers if isinstance(workers, int) else None)

    def _record(self, keyed: _KeyedJob, outcome: Outcome, file_digest: str | None = None) -> None:
        self.warnings += [(keyed.job.name, warning) for warning in outcome.warnings]
        if outcome.is_provisional:
            self.is_provisional = True
        else:
            self._index[keyed.entry.name] = UsedEntry(keyed.job.name, outcome.warnings, file_digest)
