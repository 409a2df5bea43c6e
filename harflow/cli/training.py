"""The commands that train models, and open MLflow."""

from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import DataFolders, WorkspaceOption


def run(
    data: DataFolders = None,
    recipe: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="The method: a built-in recipe, or a YAML file. A new workspace uses auto.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a setting, such as seed=1. Repeat it for several.",
        ),
    ] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Train a model, cross-validate it on unseen people, and write the report.

    The options are saved in params.yaml, so the next run repeats them. Without any data, the run
    uses simulated recordings.
    """
    from harflow.flows import temporary_server

    with temporary_server.start_early() as server:
        from harflow.flows.launch import run_workspace
        from harflow.workspace.folder import Workspace

        workspace = Workspace.at(folder)
        config, result = run_workspace(workspace, data or [], recipe, assignments or [], server)

        from harflow.cli.summary import print_summary

        print_summary(config, result.promoted)


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", file_okay=False, help="The workspace's folder.")
    ],
) -> None:
    """Create a workspace, or update an existing one's dvc.yaml for this installation."""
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
    cron: Annotated[
        str,
        typer.Option(
            metavar="TEXT", help="When to retrain, as a cron expression such as `0 2 * * *`."
        ),
    ],
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The schedule's time zone, such as Europe/Oslo. By default it is this machine's.",
        ),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            min=1,
            max=65535,
            metavar="N",
            help="The port of the Prefect server that is started if none is configured.",
        ),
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
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="N", help="The port to serve on, at 127.0.0.1.")
    ] = 5000,
) -> None:
    """Serve MLflow's web pages, to browse the workspace's runs and models."""
    from harflow.tracking.ui import serve_ui
    from harflow.workspace.folder import Workspace

    serve_ui(Workspace.at(folder), port)
