"""From capture files to a scored, tracked and versioned model."""

from dataclasses import replace
from pathlib import Path

from prefect import State, flow
from prefect.futures import PrefectFuture

from harflow.flows.artifact import create_summary_artifact
from harflow.flows.cluster import job_executor
from harflow.flows.interruption import interrupt_tasks_on_exit
from harflow.flows.tasks import (
    check,
    denoise,
    evaluate,
    extract,
    fuse,
    ingest,
    promote,
    publish,
    segment,
    study,
    train,
)
from harflow.workspace import run_state
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated
from harflow.workspace.progress import OutputT, reported
from harflow.workspace.run_state import FileStats, RunResult


@flow(name="harflow-retrain", validate_parameters=False)
def retrain(folder: Path) -> RunResult:
    """Run the workspace in `folder` as its params.yaml says, and leave `dvc status` clean."""
    workspace = Workspace.at(Path(folder))
    config = replace(Config.read(workspace), unchanged_run=run_state.load_if_unchanged(workspace))
    input_stats = _stat_inputs(config)
    with job_executor(config.settings.runtime), interrupt_tasks_on_exit():
        result = _run_tasks(config)
    if input_stats is not None:
        run_state.save(workspace, result, input_stats)
    create_summary_artifact(Evaluated(workspace.root).metrics, result)
    return result


def _run_tasks(config: Config) -> RunResult:
    ingested = _finish(ingest(config))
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
    promoted = promote(config, checked, evaluated, published)
    outputs = ingested, checked, denoised, segmented, extracted, fused, *results, published
    return RunResult(summaries={out.task: out.summary for out in outputs}, promoted=promoted)


def _finish(result: OutputT | PrefectFuture[OutputT]) -> OutputT:
    """Take a task's output out of its future or its state, and print what the task did."""
    output = result.result() if isinstance(result, PrefectFuture | State) else result
    return reported(output)


def _stat_inputs(config: Config) -> FileStats | None:
    """None if the state is known already, or if a server holds the runs and may change unseen."""
    if config.unchanged_run or config.settings.runtime.mlflow_uri:
        return None
    from harflow.workspace.dvc_yaml import user_inputs

    return run_state.stat_inputs(config.workspace, user_inputs(config))
