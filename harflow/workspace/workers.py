"""Running a stage's jobs in this process, on the machine's cores, or on a cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import Lock, RLock
from typing import Any

from threadpoolctl import ThreadpoolController

from harflow.workspace.progress import track

Call = Callable[[], Any]
# It runs the calls, and yields as each is done.
Executor = Callable[[Sequence[Call]], Iterator[Any]]

cluster_executor: ContextVar[Executor | None] = ContextVar("cluster_executor", default=None)

_MIN_WORK_FOR_WORKERS_S = 6.0  # about twice what it takes to start them
_WORKER_IDLE_S = 20  # Then a worker ends, and its memory is free for a long job here.
# Stages run side by side, but thread limits and PyTorch's seed are the whole process's.
_process_lock = RLock()
# They share the workers too, and an error in one stage's job ends those.
_workers_lock = Lock()


def run_all(title: str, calls: Sequence[Call], cores: int | None) -> None:
    if calls:
        executor = cluster_executor.get()
        track(executor(calls) if executor else _run_locally(calls, cores), title, len(calls))


def run_batch(calls: Sequence[Call]) -> int:
    with single_threaded():
        for call in calls:
            call()
    return len(calls)


@contextmanager
def single_threaded(pools: ThreadpoolController | None = None) -> Iterator[None]:
    """Compute alone, on one thread. Sums then round alike everywhere, and so the bytes agree."""
    with _process_lock, (pools or ThreadpoolController()).limit(limits=1):
        yield


def _run_locally(calls: Sequence[Call], cores: int | None) -> Iterator[Any]:
    """Run the calls here, until the rest are seen to be worth the start of workers."""
    pools = ThreadpoolController()
    durations_s: list[float] = []
    for index, call in enumerate(calls):
        n_left = len(calls) - index
        if cores != 1 and n_left > 1 and (_is_worth_workers(durations_s, n_left) or _stays_busy()):
            yield from _run_on_workers(calls[index:], cores)
            return
        with single_threaded(pools):
            started = time.monotonic()
            call()
            durations_s.append(time.monotonic() - started)
        yield


def _is_worth_workers(durations_s: list[float], n_left: int) -> bool:
    """The first call also imports and compiles, so it counts only if it alone is long."""
    if len(durations_s) < 2:
        return sum(durations_s) > _MIN_WORK_FOR_WORKERS_S
    return min(durations_s[-2:]) * n_left > _MIN_WORK_FOR_WORKERS_S


def _stays_busy() -> bool:
    """Wait a while for another stage's job in this process, and say whether it goes on."""
    try:
        return not _process_lock.acquire(timeout=_MIN_WORK_FOR_WORKERS_S)
    finally:
        # Ctrl-C may come before the answer is known. An RLock refuses all but its holder.
        with suppress(RuntimeError):
            _process_lock.release()


def _run_on_workers(calls: Sequence[Call], cores: int | None) -> Iterator[Any]:
    from joblib import Parallel, delayed, parallel_config

    with (
        _workers_lock,
        parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=_WORKER_IDLE_S),
    ):
        yield from Parallel(cores or -1, return_as="generator")(delayed(call)() for call in calls)
