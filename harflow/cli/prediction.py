"""The commands that label new captures."""

import signal
import sys
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from harflow.cli.options import Quantity, Rate, Sensor, Unit
from harflow.core.errors import InputError

if TYPE_CHECKING:
    from harflow.core.warnings import DataWarning
    from harflow.inference.predictor import Predictor

ModelFile = Annotated[
    Path | None,
    typer.Option("--model", metavar="FILE", dir_okay=False, help="A file from `harflow export`."),
]
ModelWorkspace = Annotated[
    Path | None,
    typer.Option(
        "--workspace", metavar="DIR", file_okay=False, help="Use its champion; by default this one."
    ),
]
PluginFiles = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A plugin that the model needs. Repeatable."),
]


def predict(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Captures, or folders.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object a line.")] = False,
    sensor: Sensor = "",
    quantity: Quantity = "",
    unit: Unit = "",
    rate_hz: Rate = None,
    model_file: ModelFile = None,
    folder: ModelWorkspace = None,
    plugins: PluginFiles = None,
) -> None:
    """Label raw captures with a model file or the champion. A long recording gets a timeline."""
    from harflow.captures.read_options import parse_read_options
    from harflow.core.warnings import collect_warnings
    from harflow.report import inspection, predictions

    options = parse_read_options(sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz)
    predictor = _load(model_file, folder, plugins or [])
    print_rows = predictions.print_json if as_json else predictions.print_lines
    has_failed = False
    with predictor.model.activate(), collect_warnings() as caught:
        for result in predictor.predict_each(paths, options):
            if isinstance(result, InputError):
                has_failed = True
                print(f"error: {inspection.add_option_advice(str(result))}", file=sys.stderr)
            else:
                print_rows(result)
    _print_new_warnings(caught, set())
    raise typer.Exit(2 if has_failed else 0)


def watch(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    idle_s: Annotated[
        float | None,
        typer.Option(min=0, metavar="N", help="End once it has not grown for so long."),
    ] = None,
    sensor: Sensor = "",
    quantity: Quantity = "",
    unit: Unit = "",
    rate_hz: Rate = None,
    model_file: ModelFile = None,
    folder: ModelWorkspace = None,
    plugins: PluginFiles = None,
) -> None:
    """Follow a growing capture, and print activities and fall alarms as JSON lines."""
    from threadpoolctl import threadpool_limits

    from harflow.captures.read_options import parse_read_options
    from harflow.core.warnings import collect_warnings
    from harflow.inference.watch import watch_file
    from harflow.report import predictions

    options = parse_read_options(sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz)
    predictor = _load(model_file, folder, plugins or [])
    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    printed: set[str] = set()
    with predictor.model.activate(), collect_warnings() as caught, threadpool_limits(1):
        for rows in watch_file(predictor, file, options, idle_s, stop):
            predictions.print_json(rows)
            _print_new_warnings(caught, printed)


def _load(model_file: Path | None, folder: Path | None, plugins: list[Path]) -> "Predictor":
    from harflow.core.warnings import collect_warnings
    from harflow.inference.model_file import read_model_file
    from harflow.inference.predictor import Predictor
    from harflow.report.terminal import escape_controls

    if model_file and folder:
        raise InputError("Give either --model or --workspace.")
    with collect_warnings() as caught:
        if model_file:
            predictor = Predictor(read_model_file(model_file, plugins), str(model_file))
        else:
            from harflow.tracking.loading import from_workspace

            predictor = from_workspace(folder or Path(), plugins)
    print(escape_controls(f"Using {predictor.description}."), file=sys.stderr)
    _print_new_warnings(caught, set())
    return predictor


def _print_new_warnings(caught: "list[DataWarning]", printed: set[str]) -> None:
    """Print each kind of warning once, and empty `caught`, or they would pile up."""
    from harflow.core.warnings import summarise_warnings
    from harflow.report.inspection import add_option_advice

    new = (warning for warning in caught if warning.text not in printed)
    for message in summarise_warnings(new, name_sources=True):
        print(f"warning: {add_option_advice(message)}", file=sys.stderr)
    printed |= {warning.text for warning in caught}
    caught.clear()
