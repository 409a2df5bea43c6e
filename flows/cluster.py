"""Running the stages' jobs on a Dask cluster, as Prefect tasks."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from prefect import Flow, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL, temporary_settings

from harflow.core.errors import InputError
from harflow.flows.server import api_url
from harflow.workspace import workers
from harflow.workspace.workers import Call

_BATCHES, _LARGEST_BATCH = 16, 50  # A task costs tens of milliseconds, as much as many a job.


class Batch:
    """Jobs that travel together. Prefect would search a list, and all in it, for futures."""

    def __init__(self, calls: Sequence[Call]) -> None:
        self.calls = calls


@task(name="jobs", cache_policy=NO_CACHE, persist_result=False)
def run_batch(batch: Batch) -> int:
    return workers.run_batch(batch.calls)


def _spread(calls: Sequence[Call]) -> Iterator[None]:
    """Dask gives the batches of a worker that dies to another."""
    size = min(_LARGEST_BATCH, math.ceil(len(calls) / _BATCHES) or 1)
    futures = [run_batch.submit(Batch(calls[at : at + size])) for at in range(0, len(calls), size)]
    for future in futures:
        yield from [None] * future.result()


@contextmanager
def on_cluster(flow: Flow[Any, Any], address: str) -> Iterator[Flow[Any, Any]]:
    """The flow with Dask as its task runner. Its workers must reach the same Prefect server."""
    from distributed import Client
    from prefect_dask.task_runners import DaskTaskRunner

    try:
        Client(address, timeout=15, set_as_default=False).close()
    except OSError as error:
        raise InputError(
            f"runtime.workers: no Dask scheduler answers at {address}. Start one, or unset it."
        ) from error
    token = workers.cluster.set(_spread)
    try:
        with temporary_settings({PREFECT_API_URL: api_url()}):
            yield flow.with_options(task_runner=DaskTaskRunner(address=address))
    finally:
        workers.cluster.reset(token)
