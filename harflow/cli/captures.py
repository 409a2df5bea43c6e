"""The commands about capture files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import Folder, Quantity, Rate, Timezone, Unit, Variable, WorkspaceOption
from harflow.core.errors import InputError


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", dir_okay=False, help="Draw the streams.")
    ] = None,
    rate_hz: Rate = None,
    quantity: Quantity = "",
    unit: Unit = "",
    format_: Annotated[
        str, typer.Option("--format", metavar="NAME", help="By default the content decides.")
    ] = "",
    sender: Annotated[str, typer.Option(metavar="MAC", help="Whose Wi-Fi packets to keep.")] = "",
    timezone: Timezone = "",
    variable: Variable = "",
    folder: WorkspaceOption = Path(),
) -> None:
    """Show what a capture holds, and what was repaired. Options stand for manifest columns."""
    from harflow.captures.read_options import parse_read_options
    from harflow.captures.single_file import inspect_file
    from harflow.report import inspection
    from harflow.workspace.folder import Workspace

    workspace = Workspace.at(folder)
    with workspace.plugins(workspace.input_paths()).activate():
        options = parse_read_options(
            rate_hz=rate_hz,
            quantity=quantity,
            unit=unit,
            format=format_,
            sender=sender,
            timezone=timezone,
            variable=variable,
        )
        try:
            capture, warnings = inspect_file(file, options)
        except InputError as error:
            raise InputError(inspection.add_option_advice(str(error))) from error
    if plot:
        from harflow.report.pictures import draw

        draw(capture.streams, f"{file.name} ({capture.format})", plot)
    description = inspection.describe(capture, list(map(inspection.add_option_advice, warnings)))
    if as_json:
        print(json.dumps(description, indent=2))
    else:
        inspection.show(str(file), description)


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
    from harflow.captures.manifest import read_manifest
    from harflow.captures.manifest_writer import drafts, layouts, patterns, repeats
    from harflow.report import manifest_summary

    if pattern is not None and layout is None:
        draft = patterns.from_pattern(folder, pattern)
    elif layout is not None and pattern is None:
        draft = layouts.from_layout(folder, layout)
    else:
        raise InputError("Give either --pattern or --layout.")
    repeats.leave_out_repeats(draft, folder)
    manifest_summary.show(draft)
    if not draft.rows:
        raise InputError(f"No file in {folder} fits, so nothing was written. Paths count from it.")
    for file in drafts.save(draft, folder, force):
        print(f"Wrote {file}")
    if draft.is_labelled(folder):
        read_manifest(folder)
    else:
        print("It has no labels yet. Add a label column to it, or an annotations.csv beside it.")


def simulate(
    folder: Folder,
    recipe: Annotated[
        str, typer.Option(metavar="NAME", help="The recipe whose sensors to simulate.")
    ] = "auto",
    subjects: Annotated[int | None, typer.Option(min=1, help="How many people.")] = None,
    rooms: Annotated[int | None, typer.Option(min=1, help="How many rooms.")] = None,
    minutes: Annotated[
        float | None, typer.Option(min=0.1, help="The length of each recording.")
    ] = None,
) -> None:
    """Write a labelled, SIMULATED data set in native capture formats."""
    from harflow.core.files import is_empty
    from harflow.recipes import find_recipe, read_recipe
    from harflow.simulate.dataset import write_dataset

    settings = read_recipe(find_recipe(recipe, Path()))
    if not is_empty(folder):
        raise InputError(f"{folder} is not empty. Name a new folder, so that nothing is replaced.")
    count = write_dataset(
        folder,
        settings.denoising(continuous=True),
        subjects,
        rooms,
        scene=settings.scene,
        duration_s=minutes and 60 * minutes,
    )
    print(f"{folder} holds {count} SIMULATED recordings. Give it to `harflow run` as --data.")
