"""From capture files to a scored, tracked and versioned model."""

from pathlib import Path
from typing import Any

from prefect import State, Task, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from harflow.tasks import versioning
from harflow.tasks.runtime.work import run_stage
from harflow.tasks.runtime.workspace import Workspace


def _stage(name: str) -> Task[[Workspace], State[Any]]:
    """A stage as a task, which ends as Cached if it had nothing to compute.

    Prefect's own cache sees neither edits to helpers nor the content of files, and `dvc repro`
    could not share it, so the task keeps its results in the workspace's cache.
    """

    @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
    def stage(workspace: Workspace) -> State[Any]:
        outcome = run_stage(name, workspace, workspace.settings())
        return Completed(name="Completed" if outcome.computed else "Cached", message=str(outcome))

    return stage


ingest, denoise, segment, extract = map(_stage, ["ingest", "denoise", "segment", "extract"])
fuse, train, evaluate, study = map(_stage, ["fuse", "train", "evaluate", "study"])
publish = _stage("publish")


@flow(name="harflow-retrain")
def retrain(folder: Path) -> None:
    """Run the workspace in `folder` as its params.yaml says, and leave `dvc status` clean."""
    workspace = Workspace.at(folder)
    streams = ingest(workspace)
    clean = denoise(workspace, wait_for=[streams])
    segments = segment(workspace, wait_for=[clean])
    features = extract(workspace, wait_for=[segments])
    table = fuse(workspace, wait_for=[features])
    model = train(workspace, wait_for=[table])
    scores = evaluate(workspace, wait_for=[table])
    findings = study(workspace, wait_for=[table])
    publish(workspace, wait_for=[model, scores, findings])
    versioning.commit(workspace, workspace.settings())
