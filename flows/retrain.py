"""From capture files to a scored, tracked and versioned model."""

from pathlib import Path

from prefect import flow

from harflow.flows.cluster import on_cluster
from harflow.flows.stage_tasks import Run, check, promote, stage
from harflow.flows.summary import leave_summary
from harflow.workspace import run_state
from harflow.workspace.folder import Workspace

ingest, denoise, segment, extract = map(stage, ["ingest", "denoise", "segment", "extract"])
fuse, train, evaluate, study = map(stage, ["fuse", "train", "evaluate", "study"])
publish = stage("publish")


@flow(name="harflow-retrain", validate_parameters=False)
def retrain(folder: Path) -> run_state.RunState:
    """Run the workspace in `folder` as its params.yaml says, and leave `dvc status` clean."""
    run = Run(Path(folder), run_state.recall(Workspace.at(Path(folder))))
    inputs = None if run.settled else _mark_inputs(run)
    streams = ingest(run)
    sound = check(run, wait_for=[streams])
    clean = denoise(run, wait_for=[sound])
    segments = segment(run, wait_for=[clean])
    features = extract(run, wait_for=[segments])
    table = fuse(run, wait_for=[features])
    model = train(run, wait_for=[table])
    scores = evaluate(run, wait_for=[table])
    findings = study(run, wait_for=[table])
    published = publish(run, wait_for=[model, scores, findings])
    promote(run, wait_for=[published])
    if inputs is not None:
        run_state.keep(run.workspace, run.ledger, inputs)
    leave_summary(run)
    return run.ledger


def retrain_on_workers(folder: Path) -> run_state.RunState:
    """The flow, on the cluster that the workspace names, if it names one."""
    workers = Workspace.at(folder).operation().runtime.workers
    if not isinstance(workers, str):
        return retrain(folder)
    with on_cluster(retrain, workers) as spread:
        found: run_state.RunState = spread(folder)
    return found


def _mark_inputs(run: Run) -> run_state.Marks | None:
    """None if a server holds the runs: whether they have changed cannot be seen from here."""
    from harflow.workspace.dvc_yaml import inputs_of

    settings = run.workspace.settings()
    if settings.runtime.mlflow_uri:
        return None
    return run_state.input_marks(run.workspace, inputs_of(run.workspace, settings))
