"""The flows' tasks. Each imports what it needs, so that a run with nothing to do is quick."""

import errno
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from harflow.core.errors import TransientError
from harflow.workspace.folder import Workspace
from harflow.workspace.run_state import RunState

_DELAYS_S = [5.0, 60.0]
_PASSING = {
    errno.EAGAIN,
    errno.EIO,
    errno.ESTALE,
    errno.ENETDOWN,
    errno.ENETUNREACH,
    errno.EHOSTUNREACH,
}


def may_pass(error: object) -> bool:
    """A lost worker or connection may be back in a minute. Bad input or a full disk will not."""
    kinds = TransientError | ConnectionError | TimeoutError | BrokenExecutor
    return isinstance(error, kinds) or getattr(error, "errno", None) in _PASSING


class Run:
    """One run's workspace and what it has found so far, which is all that its tasks pass on.

    With `settled`, nothing has changed since the run that wrote the ledger.
    """

    def __init__(self, folder: Path, ledger: RunState | None) -> None:
        self.workspace = Workspace.at(folder)
        self.settled, self.ledger = ledger is not None, ledger or RunState()


def _task(name: str) -> Callable[[Callable[[Run], Any]], Task[[Run], Any]]:
    """Results are kept in the workspace's cache.

    Prefect's sees neither edits to helpers nor the content of files, and DVC could not share it.
    """
    return task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_DELAYS_S),
        retry_delay_seconds=_DELAYS_S,
        retry_condition_fn=lambda task, run, state: may_pass(state.data),
    )


def stage(name: str) -> Task[[Run], State[Any]]:
    """A stage as a task, which ends as Cached if it had nothing to compute."""

    @_task(name)
    def run_it(run: Run) -> State[Any]:
        from harflow.workspace.progress import tell

        if run.settled:
            tell(name, outcome := run.ledger.stages[name].repeated(), 0)
        else:
            from harflow.workspace.runner import run_stage

            outcome = run_stage(name, run.workspace, run.workspace.settings())
        run.ledger.stages[name] = outcome
        return Completed(name="Completed" if outcome.computed else "Cached", message=str(outcome))

    return run_it


@_task("check")
def check(run: Run) -> None:
    from harflow.workspace.progress import tell_checks

    if not run.settled:
        from harflow.tasks import check

        run.ledger.checks = check.check(run.workspace, run.workspace.settings())
    tell_checks(run.ledger.checks)


@_task("promote")
def promote(run: Run) -> None:
    """Record the run in DVC, register its model, and let it challenge the champion."""
    workspace, ledger = run.workspace, run.ledger
    if run.settled:
        ledger.promotion = ledger.standing
        return
    from harflow.tasks import publish
    from harflow.tracking import registry, runs
    from harflow.workspace import dvc_repo

    settings = workspace.settings()
    dvc_repo.commit(workspace, settings)
    ledger.run_id = runs.find_run(workspace, publish.run_key(workspace, settings)) or ""
    ledger.promotion = registry.promote(workspace, settings, ledger.run_id, ledger.checks)
    ledger.standing = registry.promote(workspace, settings, ledger.run_id, ledger.checks)


@_task("push")
def push(run: Run) -> str:
    from harflow.workspace import dvc_repo

    return dvc_repo.push(run.workspace)
