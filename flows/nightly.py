"""The scheduled run, and its deployment."""

import re
from hashlib import sha256
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from prefect import flow
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

from harflow.core.environment import configure_process
from harflow.core.errors import InputError
from harflow.flows.notices import RunNotices
from harflow.flows.private import Private
from harflow.flows.retrain import Run, retrain
from harflow.flows.tasks import push
from harflow.workspace import params
from harflow.workspace.folder import Workspace
from harflow.workspace.run_inputs import begin, checked_config

_LOCK_TIMEOUT_S = 6 * 3600  # for a run that someone started by hand


def _report_crash(_flow: object, flow_run: FlowRun, _state: object) -> None:
    """A process that was killed cannot tell of it. The one that serves the schedule does."""
    with RunNotices(Workspace.at(Path(flow_run.parameters["folder"]))) as notices:
        notices.failed(
            "The run's process was stopped or killed. The next run resumes from the cache."
        )


# Prefect's deployments name this function by its module, so it cannot move.
@flow(name="harflow-nightly", on_crashed=[_report_crash])
def nightly(folder: str) -> str:
    """Retrain the workspace on the captures that it has by now, and push to DVC's remote."""
    configure_process()
    workspace = Workspace.at(Path(folder))
    with RunNotices(workspace) as notices:
        workspace.check_exists()
        with workspace.locked(_LOCK_TIMEOUT_S):
            params_text = params.apply_changes(workspace, [], None, [])
            notices.read_urls(params_text)
            config = checked_config(workspace, params_text)
            promoted = retrain(workspace.root, Private(Run(*begin(config)))).promoted
            notices.decided(promoted)
            return f"{promoted.message}; {push(workspace)}"


def cron_schedule(cron: str, timezone: str | None) -> CronSchedule:
    from tzlocal import get_localzone_name

    zone = timezone or get_localzone_name() or "UTC"
    try:
        ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(
            f"--timezone: there is no time zone '{zone}'. Write it as Europe/Oslo."
        ) from error
    try:
        return CronSchedule(cron=cron, timezone=zone)
    except ValueError as error:
        raise InputError(
            f"--cron: '{cron}' is not a valid schedule. Give minute, hour, day, month and weekday, "
            "as in '0 2 * * *'."
        ) from error


def serve(workspace: Workspace, schedule: CronSchedule) -> None:
    """Run the schedule, one run at a time, until the process is stopped, which pauses it."""
    readable = re.sub(r"[^A-Za-z0-9-]+", "-", workspace.root.name).strip("-")
    nightly.serve(
        f"{readable}-{sha256(bytes(workspace.root)).hexdigest()[:6]}",
        schedules=[schedule],
        parameters={"folder": str(workspace.root)},
        limit=1,
        entrypoint_type=EntrypointType.MODULE_PATH,
        print_starting_message=False,
    )
