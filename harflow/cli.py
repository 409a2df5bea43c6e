"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from harflow.core.errors import InputError, exit_on_bad_input

app = typer.Typer(
    help="Recognise activities and falls from Wi-Fi CSI and wearables, scored on unseen people.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace", metavar="DIR", file_okay=False, help="The folder with params.yaml."
    ),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", file_okay=False)]


@app.command()
def run(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder with manifest.csv.")
    ] = None,
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The method, such as wiwehar.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting, such as seed=1. Repeatable."),
    ] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Train and score a model. Options are kept in params.yaml. With no data, simulate some."""
    from harflow.tasks import params, preparation
    from harflow.tasks.runtime.workspace import Workspace

    workspace = Workspace.at(folder)
    revised = params.revised(workspace, data, recipe, assignments or [])
    settings = preparation.check(workspace, revised)
    if data is not None or workspace.has_captures(settings):
        preparation.check_manifest(workspace, settings)

    from harflow.flows.server import connecting

    with workspace.locked():
        with connecting():
            preparation.set_up(workspace, revised, settings)
            from harflow.flows.retrain import retrain
            from harflow.tasks import ingest, store, summary

            ingest.captures_folder(workspace, settings)
            store.connect(workspace)
        retrain(workspace.root)
        summary.show(workspace, settings)


@app.command()
def init(folder: Folder) -> None:
    """Make a workspace, or fit the dvc.yaml of an existing one to this installation."""
    from harflow.tasks import params, preparation
    from harflow.tasks.runtime.workspace import Workspace

    workspace = Workspace.at(folder)
    text = params.revised(workspace, None, None, [])
    settings = preparation.check(workspace, text)
    with workspace.locked():
        preparation.set_up(workspace, text, settings)
    print(f"{workspace.root} is a workspace.")
    print("Put captures and their manifest.csv in its data/raw, and run `harflow run` in it.")


@app.command()
def simulate(
    folder: Folder,
    recipe: Annotated[
        str, typer.Option(metavar="NAME", help="The recipe whose sensors to simulate.")
    ] = "wiwehar",
) -> None:
    """Write a labelled, SIMULATED data set in native capture formats."""
    from harflow.recipes import find_recipe, read_recipe
    from harflow.simulate.dataset import write_dataset
    from harflow.tasks.runtime.files import is_empty

    kinds = read_recipe(find_recipe(recipe, Path())).denoise
    if not is_empty(folder):
        raise InputError(f"{folder} is not empty. Name a new folder, so that nothing is replaced.")
    count = write_dataset(folder, kinds)
    print(f"{folder} holds {count} SIMULATED recordings. Give it to `harflow run` as --data.")


@app.command()
def ui(
    folder: WorkspaceOption = Path(),
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 5000,
) -> None:
    """Compare the workspace's runs in MLflow."""
    from harflow.tasks.runtime.workspace import Workspace
    from harflow.tasks.store import serve_ui

    serve_ui(Workspace.at(folder), port)


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label may not fit the locale.
    with exit_on_bad_input():
        app(prog_name="harflow")
