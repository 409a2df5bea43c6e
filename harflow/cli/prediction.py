"""The commands that label new captures."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.models import ModelFile, ModelWorkspace, PluginFiles, load_predictor
from harflow.cli.options import Quantity, Rate, Sensor, Timezone, Unit, Variable
from harflow.core.errors import InputError


def predict(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Captures, or folders.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object a line.")] = False,
    sensor: Sensor = "",
    quantity: Quantity = "",
    unit: Unit = "",
    rate_hz: Rate = None,
    timezone: Timezone = "",
    variable: Variable = "",
    model_file: ModelFile = None,
    folder: ModelWorkspace = None,
    plugins: PluginFiles = None,
) -> None:
    """Label raw captures with a model file or the champion. A long recording gets a timeline."""
    from threadpoolctl import threadpool_limits

    from harflow.captures.read_options import parse_read_options
    from harflow.core.warnings import collect_warnings
    from harflow.report import inspection, predictions

    options = parse_read_options(
        sensor=sensor,
        quantity=quantity,
        unit=unit,
        rate_hz=rate_hz,
        timezone=timezone,
        variable=variable,
    )
    predictor = load_predictor(model_file, folder, plugins or [])
    print_rows = predictions.print_json if as_json else predictions.print_lines
    has_failed = False
    with predictor.model.activate(), collect_warnings() as caught, threadpool_limits(1):
        for result in predictor.predict_each(paths, options):
            if isinstance(result, InputError):
                has_failed = True
                print(f"error: {inspection.add_option_advice(str(result))}", file=sys.stderr)
            else:
                print_rows(result)
    inspection.print_new_warnings(caught, set())
    raise typer.Exit(2 if has_failed else 0)


def watch(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Or -, for standard input.")],
    urls: Annotated[
        list[str] | None,
        typer.Option("--notify", metavar="URL", help="Send alarms through Apprise. Repeatable."),
    ] = None,
    idle_s: Annotated[
        float | None,
        typer.Option(min=0, metavar="N", help="End once it has not grown for so long."),
    ] = None,
    silence_s: Annotated[
        float, typer.Option(min=1, metavar="N", help="Report a stream that is silent for so long.")
    ] = 10,
    sensor: Sensor = "",
    quantity: Quantity = "",
    unit: Unit = "",
    rate_hz: Rate = None,
    timezone: Timezone = "",
    model_file: ModelFile = None,
    folder: ModelWorkspace = None,
    plugins: PluginFiles = None,
) -> None:
    """Follow a growing capture, and print activities and fall alarms as JSON lines."""
    from harflow.captures.feeds import GrowingFile, Pipe

    feed = Pipe(0) if str(file) == "-" else GrowingFile(file)  # A pipe fills while all else loads.

    from threadpoolctl import threadpool_limits

    from harflow.captures.read_options import parse_read_options
    from harflow.cli import watching
    from harflow.inference.watch import watch_feed

    options = parse_read_options(
        sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz, timezone=timezone
    )
    with watching.notifying(urls or []) as send:
        predictor = load_predictor(model_file, folder, plugins or [])
        stop = watching.stop_on_signal()
        with predictor.model.activate(), threadpool_limits(1):
            watching.relay(watch_feed(predictor, feed, options, stop, idle_s, silence_s), send)
