"""How every task is declared, and which of its errors are worth another try."""

import errno
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from harflow.core.errors import TransientError

InputsT = ParamSpec("InputsT")
OutputT = TypeVar("OutputT")

_RETRY_DELAYS_S = [5.0, 60.0]
_TRANSIENT_ERRNOS = {
    errno.EAGAIN,
    errno.EIO,
    errno.ESTALE,
    errno.ENETDOWN,
    errno.ENETUNREACH,
    errno.EHOSTUNREACH,
}


def is_transient(error: object) -> bool:
    """A lost worker or connection may be back in a minute. Bad input or a full disk will not."""
    types = TransientError | ConnectionError | TimeoutError | BrokenExecutor
    return isinstance(error, types) or getattr(error, "errno", None) in _TRANSIENT_ERRNOS


def retrying_task(function: Callable[InputsT, OutputT]) -> Task[InputsT, OutputT]:
    """Make a Prefect task whose results are kept in the workspace's cache, and not in Prefect's.

    Prefect's sees neither edits to helpers nor the content of files, and DVC could not share it.
    """
    return task(
        name=function.__name__,
        task_run_name=function.__name__,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_DELAYS_S),
        retry_delay_seconds=_RETRY_DELAYS_S,
        retry_condition_fn=lambda task, run, state: is_transient(state.data),
    )(function)
