"""Running the stages' jobs on a Dask cluster, as Prefect tasks."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL, temporary_settings

from harflow.core.errors import TransientError
from harflow.core.runtime_settings import RuntimeSettings
from harflow.flows.server import api_url
from harflow.workspace import workers
from harflow.workspace.workers import Call

# A task costs tens of milliseconds, as much as many a job, so jobs go in batches.
_MIN_BATCHES = 16
_MAX_BATCH_SIZE = 50
_CONNECT_TIMEOUT_S = 15
_WORKERS_TIMEOUT_S = 600


class Batch:
    """Jobs that travel together. Prefect would search a list, and all in it, for futures."""

    def __init__(self, calls: Sequence[Call]) -> None:
        self.calls = calls


@task(name="jobs", cache_policy=NO_CACHE, persist_result=False)
def run_batch(batch: Batch) -> int:
    return workers.run_batch(batch.calls)


@contextmanager
def job_executor(runtime: RuntimeSettings) -> Iterator[None]:
    """Send the jobs of this block to the cluster that `runtime` names, if it names one.

    The stages themselves stay here. Dask's workers must reach the same Prefect server.
    """
    address = runtime.workers
    if not isinstance(address, str):
        yield
        return
    with temporary_settings({PREFECT_API_URL: api_url()}):
        token = workers.cluster_executor.set(partial(_run_in_batches, address))
        try:
            yield
        finally:
            workers.cluster_executor.reset(token)


def _run_in_batches(address: str, calls: Sequence[Call]) -> Iterator[None]:
    """Dask gives the batches of a worker that dies to another, three times.

    Each call has a connection of its own, so a task that is retried finds a restarted scheduler.
    """
    from distributed import Client, KilledWorker
    from distributed.comm.core import CommClosedError
    from distributed.exceptions import WorkerStartTimeoutError
    from prefect_dask.task_runners import DaskTaskRunner

    try:
        Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False).close()
    except OSError as error:
        raise TransientError(
            f"runtime.workers: no Dask scheduler answers at {address}. Start one, or remove the "
            "setting."
        ) from error
    size = min(_MAX_BATCH_SIZE, math.ceil(len(calls) / _MIN_BATCHES))
    batches = [Batch(calls[first : first + size]) for first in range(0, len(calls), size)]
    try:
        with DaskTaskRunner(address=address, client_kwargs={"set_as_default": False}) as dask:
            futures = [dask.submit(run_batch, {"batch": batch}) for batch in batches]
            for future in futures:
                _wait_for(future, dask.client)
                yield from [None] * future.result()
    except (KilledWorker, CommClosedError, CancelledError, WorkerStartTimeoutError) as error:
        raise TransientError(
            f"Dask at {address} lost its workers or its connection ({type(error).__name__}). Check "
            "that the workers are running and have enough memory."
        ) from error


def _wait_for(future: Any, client: Any) -> None:
    """Dask itself would wait for ever once its last worker has gone."""
    future.wait(_CONNECT_TIMEOUT_S)
    while not future.wrapped_future.done():
        client.wait_for_workers(1, _WORKERS_TIMEOUT_S)
        future.wait(_CONNECT_TIMEOUT_S)
