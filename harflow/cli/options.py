"""The options that several commands have."""

from pathlib import Path
from typing import Annotated

import typer

WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace", metavar="DIR", file_okay=False, help="The folder with params.yaml."
    ),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", file_okay=False)]
DataFolders = Annotated[
    list[Path] | None,
    typer.Option(metavar="DIR", help="A folder with manifest.csv. Repeat it for several sets."),
]
Rate = Annotated[float | None, typer.Option(metavar="N", help="For a file without a usable clock.")]
Quantity = Annotated[str, typer.Option(metavar="NAME", help="acc, gyro, mag or raw.")]
Unit = Annotated[str, typer.Option(metavar="NAME", help="Such as g or deg/s.")]
Timezone = Annotated[
    str, typer.Option(metavar="NAME", help="Of stamps that name none, such as Europe/Berlin.")
]
Variable = Annotated[str, typer.Option(metavar="NAME", help="Which array to read, and its axes.")]
Sensor = Annotated[str, typer.Option(metavar="NAME", help="Which of the model's, such as wrist.")]
LabelledFolder = Annotated[
    Path, typer.Argument(metavar="DIR", file_okay=False, help="A folder with manifest.csv.")
]
FallLabels = Annotated[
    list[str] | None,
    typer.Option(
        "--fall-label", metavar="NAME", help="A fall whose name lacks 'fall'. Repeatable."
    ),
]
