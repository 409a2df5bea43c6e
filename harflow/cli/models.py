"""How a command is told which model to use."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harflow.core.errors import InputError

if TYPE_CHECKING:
    from harflow.inference.predictor import Predictor

ModelFile = Annotated[
    Path | None,
    typer.Option(
        "--model",
        metavar="FILE",
        dir_okay=False,
        help="A model file, as `harflow export` writes it.",
    ),
]
ModelWorkspace = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        metavar="DIR",
        file_okay=False,
        help="Without --model, use the champion of this workspace.",
        show_default="the current folder",
    ),
]
PluginFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE",
        help="A Python file of your own steps that the model needs. Repeat it for several.",
    ),
]


def load_predictor(
    model_file: Path | None, folder: Path | None, plugins: list[Path]
) -> "Predictor":
    from harflow.core.warnings import collect_warnings
    from harflow.inference.model_file import read_model_file
    from harflow.inference.predictor import Predictor
    from harflow.report.inspection import print_new_warnings
    from harflow.report.terminal import escape_controls

    if model_file and folder:
        raise InputError("Give either --model or --workspace, not both.")
    with collect_warnings() as caught:
        if model_file:
            predictor = Predictor(read_model_file(model_file, plugins), str(model_file))
        else:
            from harflow.tracking.loading import from_workspace

            predictor = from_workspace(folder or Path(), plugins)
    print(escape_controls(f"Using {predictor.description}."), file=sys.stderr)
    print_new_warnings(caught, set())
    return predictor
