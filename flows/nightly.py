"""The scheduled run, and its deployment."""

import re
from hashlib import sha256
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from prefect import flow
from prefect.client.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

from harflow.core.errors import InputError
from harflow.flows.retrain import retrain_on_workers
from harflow.flows.stage_tasks import Run, push
from harflow.workspace.folder import Workspace

_PATIENCE_S = 6 * 3600  # for a run that someone started by hand


@flow(name="harflow-nightly")
def nightly(folder: str) -> str:
    """Retrain the workspace on the captures that it has by now, and push to DVC's remote."""
    from harflow.workspace import params, setup

    workspace = Workspace.at(Path(folder))
    workspace.check_exists()
    with workspace.locked(_PATIENCE_S):
        text = params.revised(workspace, None, None, [])
        if not params.is_settled(workspace, text):
            setup.set_up(workspace, text, setup.check(workspace, text))
        promotion = retrain_on_workers(workspace.root).promotion
        return f"{promotion}; {push(Run(workspace.root, None))}"


def timetable(cron: str, timezone: str | None) -> CronSchedule:
    from tzlocal import get_localzone_name

    zone = timezone or get_localzone_name() or "UTC"
    try:
        ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(
            f"--timezone: there is no zone '{zone}'. Write it as Europe/Oslo."
        ) from error
    try:
        return CronSchedule(cron=cron, timezone=zone)
    except ValueError as error:
        raise InputError(
            f"--cron: '{cron}' is no schedule. Give minute, hour, day, month and weekday, "
            "as in '0 2 * * *'."
        ) from error


def serve(workspace: Workspace, schedule: CronSchedule) -> None:
    """Until the process is stopped, which pauses the schedule. One run goes at a time."""
    readable = re.sub(r"[^A-Za-z0-9-]+", "-", workspace.root.name).strip("-")
    nightly.serve(
        f"{readable}-{sha256(bytes(workspace.root)).hexdigest()[:6]}",
        schedules=[schedule],
        parameters={"folder": str(workspace.root)},
        limit=1,
        entrypoint_type=EntrypointType.MODULE_PATH,
        print_starting_message=False,
    )
