"""The commands that train models, and compare them."""

from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import DataFolders, Folder, WorkspaceOption


def run(
    data: DataFolders = None,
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
    from harflow.flows import temporary_server

    with temporary_server.start_early() as server:
        from harflow.flows.launch import run_workspace
        from harflow.workspace.folder import Workspace

        workspace = Workspace.at(folder)
        config, result = run_workspace(workspace, data or [], recipe, assignments or [], server)

        from harflow.cli.summary import print_summary

        print_summary(config, result.promoted)


def init(folder: Folder) -> None:
    """Make a workspace, or fit the dvc.yaml of an existing one to this installation."""
    from harflow.workspace import initialise, params
    from harflow.workspace.config import Config
    from harflow.workspace.folder import Workspace

    workspace = Workspace.at(folder)
    config = Config.read(workspace, params.apply_changes(workspace, [], None, []))
    initialise.check_params(config)
    with workspace.locked():
        initialise.set_up(config)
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
    from harflow.flows.notices import RunNotices
    from harflow.workspace.config import Config
    from harflow.workspace.folder import Workspace

    workspace = Workspace.at(folder)
    cron_schedule = nightly.cron_schedule(cron, timezone)
    config = Config.read(workspace)
    with config.plugins.activate():
        config.settings.check_steps()
    RunNotices(workspace).read_urls(config.params_text)  # A bad one could tell nobody of itself.
    with server.lasting_server(port, workspace.scratch / "prefect.log") as url:
        print(f"Retraining {workspace.root} at '{cron}', {cron_schedule.timezone} time.")
        print(f"Prefect: {url.removesuffix('/api')}", flush=True)
        nightly.serve(workspace, cron_schedule)


def ui(
    folder: WorkspaceOption = Path(),
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 5000,
) -> None:
    """Compare the workspace's runs in MLflow."""
    from harflow.tracking.ui import serve_ui
    from harflow.workspace.folder import Workspace

    serve_ui(Workspace.at(folder), port)
