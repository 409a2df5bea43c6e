"""The report, and the run in MLflow. Publishing the same results again adds nothing."""

from importlib.metadata import version
from pathlib import Path

from harflow.core.settings import Operation, Settings
from harflow.evaluation.scores import Scores
from harflow.evaluation.studies import Findings
from harflow.report.page import render
from harflow.tasks import tracking
from harflow.tasks.runtime import stages, warnings
from harflow.tasks.runtime.cache import LIBRARIES, Fingerprints, Job, code_version
from harflow.tasks.runtime.tables import read_frame
from harflow.tasks.runtime.work import Work
from harflow.tasks.runtime.workspace import Workspace


def run(work: Work) -> None:
    versions = _versions(work.workspace, work.settings)
    # A dvc.yaml may be older than a stage.
    files = {stage: work.path(warnings.file_of(stage)) for stage in stages.STAGES}
    noted = {stage: file for stage, file in files.items() if file.exists()}
    inputs = (
        *map(work.path, [stages.SCORES, stages.PREDICTIONS, stages.STUDIES, stages.REJECTIONS]),
        noted,
    )
    job = Job("report", _report, *inputs, work.settings.recipe, versions)
    work.write(stages.REPORT, work.compute_one(job))

    key = run_key(work.workspace, work.settings)
    if tracking.find_run(work.workspace, key):
        work.outcome.cached.append("MLflow run")
    else:
        tracking.log_run(work.workspace, work.settings, versions, key)
        work.outcome.computed.append("MLflow run")


def run_key(workspace: Workspace, settings: Settings) -> str:
    """The same for two runs only if their settings, data, code and results all are."""
    results = [workspace.root / name for name in (stages.SCORES, stages.PREDICTIONS, stages.MODEL)]
    return Fingerprints().of(
        settings.model_dump(exclude=set(Operation.model_fields)),
        _versions(workspace, settings),
        results,
    )


def _versions(workspace: Workspace, settings: Settings) -> dict[str, str]:
    data = [workspace.root / name for name in (stages.RECORDINGS, stages.ANNOTATIONS)]
    sources = [source for stage in stages.STAGES.values() for source in stage.sources]
    return {
        "data": Fingerprints().of(data)[:12],
        "code": code_version(sources, workspace.plugins(settings))[:12],
        **{package: version(package) for package in ("harflow", *LIBRARIES)},
    }


def _report(
    scores: Path,
    predictions: Path,
    studies: Path,
    rejections: Path,
    noted: dict[str, Path],
    recipe: str,
    versions: dict[str, str],
) -> bytes:
    page = render(
        scores=Scores.model_validate_json(scores.read_bytes()),
        predictions=read_frame(predictions),
        findings=Findings.model_validate_json(studies.read_bytes() if studies.exists() else "{}"),
        recipe=Path(recipe).stem,
        rejected=list(read_frame(rejections).itertuples(index=False)),
        warnings={stage: warnings.summarise(read_frame(file)) for stage, file in noted.items()},
        versions=versions,
    )
    return page.encode()
