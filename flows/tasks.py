"""The functions of `harflow.tasks` as Prefect tasks.

A task's module is imported only if it has work, so that a run with nothing to do is quick.
"""

from importlib import import_module
from typing import Any, TypeVar, cast

from prefect import State
from prefect.futures import PrefectFuture
from prefect.states import Completed

from harflow.flows.interruption import interruptible
from harflow.flows.retries import retrying_task
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import (
    Checked,
    Denoised,
    Evaluated,
    Extracted,
    Fused,
    Ingested,
    Promoted,
    Published,
    Segmented,
    StageOutput,
    Studied,
    Trained,
)
from harflow.workspace.run_inputs import RunInputs

OutputT = TypeVar("OutputT", bound=StageOutput)
ResultT = TypeVar("ResultT")


@retrying_task
def ingest(config: Config) -> Ingested:
    return _run_stage(Ingested, config)


@retrying_task
def check(config: Config, ingested: Ingested) -> Checked:
    if config.unchanged_run:
        return Checked(config.unchanged_run.summaries["check"])
    return cast(Checked, _task_function("check")(config, ingested))


@retrying_task
def denoise(config: Config, ingested: Ingested) -> Denoised:
    return _run_stage(Denoised, config, ingested)


@retrying_task
def segment(config: Config, ingested: Ingested, denoised: Denoised) -> Segmented:
    return _run_stage(Segmented, config, ingested, denoised)


@retrying_task
def extract(
    config: Config, ingested: Ingested, denoised: Denoised, segmented: Segmented
) -> Extracted:
    return _run_stage(Extracted, config, ingested, denoised, segmented)


@retrying_task
def fuse(config: Config, ingested: Ingested, segmented: Segmented, extracted: Extracted) -> Fused:
    return _run_stage(Fused, config, ingested, segmented, extracted)


@retrying_task
def train(config: Config, ingested: Ingested, fused: Fused) -> Trained:
    return _run_stage(Trained, config, ingested, fused)


@retrying_task
def evaluate(config: Config, ingested: Ingested, fused: Fused) -> Evaluated:
    return _run_stage(Evaluated, config, ingested, fused)


@retrying_task
def study(config: Config, ingested: Ingested, fused: Fused) -> Studied:
    return _run_stage(Studied, config, ingested, fused)


@retrying_task
def publish(
    config: Config,
    ingested: Ingested,
    denoised: Denoised,
    extracted: Extracted,
    fused: Fused,
    trained: Trained,
    evaluated: Evaluated,
    studied: Studied,
) -> Published:
    inputs = ingested, denoised, extracted, fused, trained, evaluated, studied
    return _run_stage(Published, config, *inputs)


@retrying_task
def promote(
    config: Config,
    inputs: RunInputs | None,
    ingested: Ingested,
    checked: Checked,
    fused: Fused,
    evaluated: Evaluated,
    published: Published,
) -> Promoted:
    if config.unchanged_run:
        return config.unchanged_run.promoted
    outputs = ingested, checked, fused, evaluated, published
    return cast(Promoted, _task_function("promote")(config, inputs, *outputs))


@retrying_task
def push(workspace: Workspace) -> str:
    from harflow.workspace import dvc_repo

    return dvc_repo.push(workspace)


def output_of(result: ResultT | PrefectFuture[ResultT]) -> ResultT:
    """Take a task's output out of its future or its state."""
    return result.result() if isinstance(result, PrefectFuture | State) else result


def _task_function(name: str) -> Any:
    return getattr(import_module(f"harflow.tasks.{name}"), name)


def _run_stage(output_type: type[OutputT], config: Config, *inputs: StageOutput) -> OutputT:
    """Run a stage, or repeat the last run's. Its task ends as Cached if it computed nothing."""
    if config.unchanged_run:
        output = output_type(
            config.workspace.root, config.unchanged_run.summaries[output_type.task]
        )
    else:
        with interruptible():
            output = _task_function(output_type.task)(config, *inputs)
    state_name = "Completed" if output.summary.computed else "Cached"
    # A state that a task returns becomes the task's own, and holds its output.
    return cast(OutputT, Completed(name=state_name, message=str(output.summary), data=output))
