"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import json
import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from harflow.core.errors import InputError, exit_on_bad_input

app = typer.Typer(
    help="Recognise activities and falls from Wi-Fi, radar and wearables, scored on unseen people.",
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
    subjects: Annotated[int | None, typer.Option(min=1, help="How many people.")] = None,
    rooms: Annotated[int | None, typer.Option(min=1, help="How many rooms.")] = None,
    minutes: Annotated[
        float | None, typer.Option(min=0.1, help="The length of each recording.")
    ] = None,
) -> None:
    """Write a labelled, SIMULATED data set in native capture formats."""
    from harflow.recipes import find_recipe, read_recipe
    from harflow.simulate.dataset import write_dataset
    from harflow.tasks.runtime.files import is_empty

    found = read_recipe(find_recipe(recipe, Path()))
    if not is_empty(folder):
        raise InputError(f"{folder} is not empty. Name a new folder, so that nothing is replaced.")
    count = write_dataset(
        folder,
        found.denoise,
        subjects,
        rooms,
        scene=found.scene,
        duration_s=minutes and 60 * minutes,
    )
    print(f"{folder} holds {count} SIMULATED recordings. Give it to `harflow run` as --data.")


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", dir_okay=False, help="Draw the streams.")
    ] = None,
    rate_hz: Annotated[
        float | None, typer.Option(metavar="N", help="For a file without a usable clock.")
    ] = None,
    quantity: Annotated[str, typer.Option(metavar="NAME", help="acc, gyro, mag or raw.")] = "",
    unit: Annotated[str, typer.Option(metavar="NAME", help="Such as g or deg/s.")] = "",
    format_: Annotated[
        str, typer.Option("--format", metavar="NAME", help="By default the content decides.")
    ] = "",
    sender: Annotated[str, typer.Option(metavar="MAC", help="Whose Wi-Fi packets to keep.")] = "",
    folder: WorkspaceOption = Path(),
) -> None:
    """Show what a capture holds, and what was repaired. Options stand for manifest columns."""
    from harflow.captures.hints import check_hints
    from harflow.captures.reading import look_at
    from harflow.report import inspection
    from harflow.tasks.runtime.workspace import Workspace

    Workspace.at(folder).load_plugins()
    hints = check_hints(
        rate_hz=rate_hz, quantity=quantity, unit=unit, format=format_, sender=sender
    )
    try:
        capture, warnings = look_at(file, hints)
    except InputError as error:
        raise InputError(inspection.with_options(str(error))) from error
    if plot:
        from harflow.report.pictures import draw

        draw(capture.streams, f"{file.name} ({capture.format})", plot)
    described = inspection.describe(capture, list(map(inspection.with_options, warnings)))
    if as_json:
        print(json.dumps(described, indent=2))
    else:
        inspection.show(str(file), described)


@app.command()
def manifest(
    folder: Folder,
    pattern: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The paths, such as '{subject}/{label}_{trial}.dat'."),
    ] = None,
    layout: Annotated[
        str | None, typer.Option(metavar="NAME", help="glasgow, hapt, sisfall, umafall or wiar.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing manifest.")] = False,
) -> None:
    """Write DIR/manifest.csv from the paths of the captures in DIR."""
    from harflow.captures.listing import drafts, layouts, patterns
    from harflow.captures.manifest import read_manifest
    from harflow.report import listing

    if pattern is not None and layout is None:
        found = patterns.from_pattern(folder, pattern)
    elif layout is not None and pattern is None:
        found = layouts.from_layout(folder, layout)
    else:
        raise InputError("Give either --pattern or --layout.")
    listing.show(found)
    if not found.rows:
        raise InputError(f"No file in {folder} fits, so nothing was written. Paths count from it.")
    for file in drafts.save(found, folder, force):
        print(f"Wrote {file}")
    if found.is_labelled(folder):
        read_manifest(folder)
    else:
        print("It has no labels yet. Add a label column to it, or an annotations.csv beside it.")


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
