"""Spreading calls over the machine's cores or a cluster, with progress on standard error."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from threading import Lock
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import threadpool_limits

Call = Callable[[], Any]
Spread = Callable[[Sequence[Call]], Iterator[Any]]

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
# A flow sets this to run the calls on a cluster. It yields as each is done.
cluster: ContextVar[Spread | None] = ContextVar("cluster", default=None)

_WORTH_WORKERS_S = 4.0  # about twice what it takes to start them
_LOG_EVERY_S = 15.0
_IDLE_S = 20  # Then a worker ends, and its memory is free for a long job here.
_ONE_AT_A_TIME = Lock()


def run_all(title: str, calls: Sequence[Call], cores: int | None) -> None:
    """A terminal gets a bar, and a log a line now and then."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    spread = cluster.get()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=len(calls))
        logged = time.monotonic()
        for done, _ in enumerate(spread(calls) if spread else _locally(calls, cores), start=1):
            bar.advance(task)
            if bar.disable and time.monotonic() - logged > _LOG_EVERY_S:
                console.print(f"{title:<9} {done} of {len(calls)}")
                logged = time.monotonic()


def run_batch(calls: Sequence[Call]) -> int:
    """One thread a call, wherever it runs: sums then round alike, and so the bytes agree."""
    with _ONE_AT_A_TIME, threadpool_limits(1):
        for call in calls:
            call()
    return len(calls)


def _locally(calls: Sequence[Call], cores: int | None) -> Iterator[Any]:
    """Here, until the rest are seen to be worth the start of workers."""
    if not calls:
        return
    with threadpool_limits(1):
        for done, call in enumerate(calls, start=1):
            started = time.monotonic()
            yield call()
            left = calls[done:]
            if (
                cores != 1
                and len(left) > 1
                and (time.monotonic() - started) * len(left) > _WORTH_WORKERS_S
            ):
                break
    if left:
        from joblib import Parallel, delayed, parallel_config

        # joblib replaces a worker whose memory has grown. No job is lost by that.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        with parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=_IDLE_S):
            yield from Parallel(cores or -1, return_as="generator")(
                delayed(each)() for each in left
            )
