"""Running the stages' jobs on a Dask cluster, as Prefect tasks."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import TaskRunner

from harflow.core.errors import InputError
from harflow.core.runtime_settings import RuntimeSettings
from harflow.flows.server import api_url
from harflow.workspace import workers
from harflow.workspace.workers import Call

# A task costs tens of milliseconds, as much as many a job, so jobs go in batches.
_MIN_BATCHES = 16
_MAX_BATCH_SIZE = 50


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
    from distributed import Client
    from prefect_dask.task_runners import DaskTaskRunner

    try:
        Client(address, timeout=15, set_as_default=False).close()
    except OSError as error:
        raise InputError(
            f"runtime.workers: no Dask scheduler answers at {address}. Start one, or unset it."
        ) from error
    with temporary_settings({PREFECT_API_URL: api_url()}), DaskTaskRunner(address=address) as dask:
        token = workers.cluster_executor.set(partial(_run_in_batches, dask))
        try:
            yield
        finally:
            workers.cluster_executor.reset(token)


def _run_in_batches(dask: TaskRunner[Any], calls: Sequence[Call]) -> Iterator[None]:
    """Dask gives the batches of a worker that dies to another."""
    size = min(_MAX_BATCH_SIZE, math.ceil(len(calls) / _MIN_BATCHES))
    batches = [Batch(calls[first : first + size]) for first in range(0, len(calls), size)]
    futures = [dask.submit(run_batch, {"batch": batch}) for batch in batches]
    for future in futures:
        yield from [None] * future.result()
