"""From capture files to a scored, tracked and versioned model."""

from pathlib import Path
from typing import NamedTuple

from prefect import flow
from prefect.futures import PrefectFuture

from harflow.flows.artifact import create_summary_artifact
from harflow.flows.cluster import job_executor
from harflow.flows.interruption import interrupt_tasks_on_exit
from harflow.flows.private import Private
from harflow.flows.tasks import (
    check,
    denoise,
    evaluate,
    extract,
    fuse,
    ingest,
    output_of,
    promote,
    publish,
    segment,
    study,
    train,
)
from harflow.workspace.config import Config
from harflow.workspace.outputs import Evaluated
from harflow.workspace.progress import OutputT, reported
from harflow.workspace.run_inputs import RunInputs
from harflow.workspace.run_state import RunResult


class Run(NamedTuple):
    """A run's config, and its inputs as they were at its start, unless it has nothing to do."""

    config: Config
    inputs: RunInputs | None


@flow(name="harflow-retrain", validate_parameters=False)
def retrain(folder: Path, private: Private[Run]) -> RunResult:
    """Run the workspace in `folder`, and leave `dvc status` clean."""
    run = private.value
    with job_executor(run.config.settings.runtime), interrupt_tasks_on_exit():
        result = _run_tasks(run.config, run.inputs)
    if run.inputs:
        run.inputs.remember(result)
    create_summary_artifact(Evaluated(folder).metrics, result)
    return result


def _run_tasks(config: Config, inputs: RunInputs | None) -> RunResult:
    ingested = _finish(ingest(config))
    if inputs:
        inputs.confirm(ingested)
    checked = _finish(check(config, ingested))
    denoised = _finish(denoise(config, ingested))
    segmented = _finish(segment(config, ingested, denoised))
    extracted = _finish(extract(config, ingested, denoised, segmented))
    fused = _finish(fuse(config, ingested, segmented, extracted))

    training = train.submit(config, ingested, fused)
    evaluation = evaluate.submit(config, ingested, fused)
    studying = study.submit(config, ingested, fused)
    trained = _finish(training)
    evaluated = _finish(evaluation)
    studied = _finish(studying)

    results = trained, evaluated, studied
    published = _finish(publish(config, ingested, denoised, extracted, fused, *results))
    promoted = promote(config, inputs, ingested, checked, fused, evaluated, published)
    outputs = ingested, checked, denoised, segmented, extracted, fused, *results, published
    return RunResult(summaries={out.task: out.summary for out in outputs}, promoted=promoted)


def _finish(result: OutputT | PrefectFuture[OutputT]) -> OutputT:
    """Wait for a task, and print what it did."""
    return reported(output_of(result))
