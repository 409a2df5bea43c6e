"""The options that several commands have."""

from pathlib import Path
from typing import Annotated

import typer

WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace",
        metavar="DIR",
        file_okay=False,
        help="The folder that holds the settings (params.yaml) and the results.",
        show_default="the current folder",
    ),
]
DataFolders = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="DIR",
        help="A folder of recordings with a manifest.csv. Repeat it for several data sets.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="N", help="The sample rate, for a file without usable timestamps."),
]
Quantity = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="What the file measures, if it does not say: acc, gyro, mag or raw."
    ),
]
Unit = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="The unit of the values, if the file does not say, such as g or deg/s."
    ),
]
Timezone = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="The time zone of timestamps that name none, such as Europe/Berlin."
    ),
]
Variable = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="Which array of a MATLAB, NumPy or HDF5 file to read, and its axes."
    ),
]
Sensor = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="Which of the model's sensors made the recording, such as wrist."
    ),
]
LabelledFolder = Annotated[
    Path,
    typer.Argument(
        metavar="DIR", file_okay=False, help="A folder of labelled recordings with a manifest.csv."
    ),
]
FallLabels = Annotated[
    list[str] | None,
    typer.Option(
        "--fall-label",
        metavar="NAME",
        help="A label that is a fall, although its name lacks 'fall'. Repeat it for several.",
    ),
]
