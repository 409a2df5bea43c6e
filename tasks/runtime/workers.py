"""Spreading calls over the machine's cores, with progress on standard error."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from joblib import Parallel, delayed, parallel_config
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import threadpool_limits

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

_WORTH_WORKERS_S = 4.0  # about twice what it takes to start them
_LOG_EVERY_S = 15.0


def run_all(title: str, calls: Sequence[Callable[[], Any]]) -> None:
    """A terminal gets a bar, and a log a line now and then."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=len(calls))
        logged = time.monotonic()
        for done, _ in enumerate(_results(calls), start=1):
            bar.advance(task)
            if bar.disable and time.monotonic() - logged > _LOG_EVERY_S:
                console.print(f"{title:<9} {done} of {len(calls)}")
                logged = time.monotonic()


def _results(calls: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    """One thread a call, here or in a worker: sums then round alike, and so the bytes agree."""
    for done, call in enumerate(calls, start=1):
        started = time.monotonic()
        with threadpool_limits(1):
            yield call()
        left = calls[done:]
        if len(left) > 1 and (time.monotonic() - started) * len(left) > _WORTH_WORKERS_S:
            with parallel_config("loky", inner_max_num_threads=1):
                yield from Parallel(-1, return_as="generator")(delayed(each)() for each in left)
            return
