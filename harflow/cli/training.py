"""The commands that train models, and compare them."""

from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import Folder, WorkspaceOption


def run(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder with manifest.csv.")
    ] = None,
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The method, auto by default.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting, such as seed=1. Repeatable."),
    ] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Train and score a model. Options are kept in params.yaml. With no data, simulate some."""
    from harflow.workspace import params
    from harflow.workspace.folder import Workspace

    workspace = Workspace.at(folder)
    revised = params.revised(workspace, data, recipe, assignments or [])
    if not (settled := params.is_settled(workspace, revised)):
        from harflow.workspace import setup

        settings = setup.check(workspace, revised)
        if data is not None or workspace.has_captures(settings):
            setup.check_manifest(workspace, settings)

    from harflow.flows.server import connecting

    with workspace.locked():
        with connecting():
            from harflow.cli import summary
            from harflow.flows.retrain import retrain_on_workers

            if not settled:
                from harflow.tasks import ingest
                from harflow.tracking import store

                setup.set_up(workspace, revised, settings)
                ingest.captures_folder(workspace, settings)
                store.connect(workspace)
        summary.show(workspace, retrain_on_workers(workspace.root))


def init(folder: Folder) -> None:
    """Make a workspace, or fit the dvc.yaml of an existing one to this installation."""
    from harflow.workspace import params, setup
    from harflow.workspace.folder import Workspace

    workspace = Workspace.at(folder)
    text = params.revised(workspace, None, None, [])
    settings = setup.check(workspace, text)
    with workspace.locked():
        setup.set_up(workspace, text, settings)
    print(f"{workspace.root} is a workspace.")
    print("Put captures and their manifest.csv in its data/raw, and run `harflow run` in it.")


def schedule(
    cron: Annotated[str, typer.Option(metavar="TEXT", help="When, such as '0 2 * * *'.")],
    timezone: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Such as Europe/Oslo; this machine's by default."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="For Prefect's server, if none is configured.")
    ] = 4200,
    folder: WorkspaceOption = Path(),
) -> None:
    """Retrain on a schedule, for as long as this command runs."""
    from harflow.flows import nightly, server
    from harflow.workspace.folder import Workspace

    workspace, timetable = Workspace.at(folder), nightly.timetable(cron, timezone)
    workspace.settings().check_steps()
    with server.lasting(port, workspace.scratch / "prefect.log") as url:
        print(f"Retraining {workspace.root} at '{cron}', {timetable.timezone} time.")
        print(f"Prefect: {url.removesuffix('/api')}", flush=True)
        nightly.serve(workspace, timetable)


def ui(
    folder: WorkspaceOption = Path(),
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 5000,
) -> None:
    """Compare the workspace's runs in MLflow."""
    from harflow.tracking.store import serve_ui
    from harflow.workspace.folder import Workspace

    serve_ui(Workspace.at(folder), port)
