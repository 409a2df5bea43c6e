"""The report, and the run in MLflow. Publishing the same results again adds nothing."""

from importlib.metadata import version

from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import Settings
from harflow.tasks.reporting import report_job
from harflow.tracking import runs
from harflow.workspace import stages
from harflow.workspace.cache import LIBRARIES, Fingerprints, code_version
from harflow.workspace.folder import Workspace
from harflow.workspace.runner import StageContext


def run(work: StageContext) -> None:
    versions = _versions(work.workspace, work.settings)
    work.write(stages.REPORT, work.compute_one(report_job(work, versions)))

    key = run_key(work.workspace, work.settings)
    if runs.find_run(work.workspace, key):
        work.outcome.cached.append("MLflow run")
    else:
        runs.log_run(work.workspace, work.settings, versions, key)
        work.outcome.computed.append("MLflow run")


def run_key(workspace: Workspace, settings: Settings) -> str:
    """The same for two runs only if their settings, data, code and results all are."""
    results = [workspace.root / name for name in (stages.SCORES, stages.PREDICTIONS, stages.MODEL)]
    return Fingerprints().of(
        settings.model_dump(exclude=set(OperationalSettings.model_fields)),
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
