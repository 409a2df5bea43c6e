"""The commands about capture files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import Quantity, Rate, Timezone, Unit, Variable, WorkspaceOption
from harflow.core.errors import InputError


def inspect(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A capture file, in any format that harflow reads."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.png", dir_okay=False, help="Also draw the signals, as PNG, SVG or PDF."
        ),
    ] = None,
    rate_hz: Rate = None,
    quantity: Quantity = "",
    unit: Unit = "",
    format_: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="NAME",
            help="The file's format. By default it is recognised from the content.",
        ),
    ] = "",
    sender: Annotated[
        str,
        typer.Option(
            metavar="MAC",
            help="The transmitter whose Wi-Fi packets to keep. By default it is the commonest.",
        ),
    ] = "",
    timezone: Timezone = "",
    variable: Variable = "",
    folder: WorkspaceOption = Path(),
) -> None:
    """Show how harflow reads a capture file: its signals, their rates and units, and any repairs.

    The options do the same as the manifest's columns of the same names.
    """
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
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", file_okay=False, help="The folder that holds the capture files."
        ),
    ],
    pattern: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="How the files are named, such as `{subject}/{label}_{trial}.csv`."
        ),
    ] = None,
    layout: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Instead of a pattern, the layout of a public data set: glasgow, hapt, "
            "sisfall, umafall or wiar.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing manifest.")] = False,
) -> None:
    """Write DIR/manifest.csv, which lists each file's subject and label, from the files' names."""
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
        raise InputError(
            f"No file in {folder} fits, so nothing was written. A pattern describes the paths "
            "within that folder."
        )
    for file in drafts.save(draft, folder, force):
        print(f"Wrote {file}")
    if draft.is_labelled(folder):
        read_manifest(folder)
    else:
        print(
            "The manifest has no labels yet. Add a label column, or an annotations.csv beside it."
        )


def simulate(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", file_okay=False, help="A new or empty folder to write to."),
    ],
    recipe: Annotated[
        str, typer.Option(metavar="NAME", help="The recipe whose sensors to simulate.")
    ] = "auto",
    subjects: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The number of people.")
    ] = None,
    rooms: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The number of rooms.")
    ] = None,
    minutes: Annotated[
        float | None, typer.Option(min=0.1, metavar="N", help="The length of each recording.")
    ] = None,
    is_phone: Annotated[
        bool,
        typer.Option(
            "--phone", help="Write the tutorial's phone recordings, which have no manifest yet."
        ),
    ] = False,
) -> None:
    """Write a SIMULATED data set to try harflow on, in the formats that real devices write."""
    from harflow.core.files import is_empty
    from harflow.recipes import find_recipe, read_recipe
    from harflow.simulate.dataset import write_dataset
    from harflow.simulate.phone import write_phone_recordings

    settings = read_recipe(find_recipe(recipe, Path()))
    if not is_empty(folder):
        raise InputError(f"{folder} is not empty. Name a new folder, so that nothing is replaced.")
    if is_phone:
        if rooms or recipe != "auto":
            raise InputError("--phone writes one fixed scene. Leave out --rooms and --recipe.")
        count = write_phone_recordings(folder, subjects or 6, 60 * (minutes or 5))
        print(f"{folder} holds {count} SIMULATED recordings. List them with `harflow manifest`.")
        return
    count = write_dataset(
        folder,
        settings.denoising(continuous=True),
        subjects,
        rooms,
        scene=settings.scene,
        duration_s=minutes and 60 * minutes,
    )
    print(f"{folder} holds {count} SIMULATED recordings. Give it to `harflow run` as --data.")
