"""The commands that label new captures."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.models import ModelFile, ModelWorkspace, PluginFiles, load_predictor
from harflow.cli.options import Quantity, Rate, Sensor, Timezone, Unit, Variable
from harflow.cli.pages import ReportFile, check_page_file, write_page
from harflow.core.errors import InputError


def predict(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Capture files, or folders of them.")
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each prediction as a line of JSON.")
    ] = False,
    page: ReportFile = None,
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
    """Predict the activities and falls in new recordings.

    A short clip gets one label, and a long recording gets a label for each stretch of time. With
    --report, a page draws the activities over time, the minutes of each, and the alarms.
    """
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
    check_page_file(page)
    predictor = load_predictor(model_file, folder, plugins or [])
    print_rows = predictions.print_json if as_json else predictions.print_lines
    if page:
        from harflow.report import day_page
    days: list[day_page.Day] = []
    errors = []
    with predictor.model.activate(), collect_warnings() as caught, threadpool_limits(1):
        for result in predictor.predict_each(paths, options):
            if isinstance(result, InputError):
                errors.append(inspection.add_option_advice(str(result)))
                print(f"error: {errors[-1]}", file=sys.stderr)
                continue
            print_rows(result.rows)
            if page:
                days.append(day_page.describe_day(*result, earlier=days))
    inspection.print_new_warnings(caught, set())
    if page and days:
        has_alarm = bool(predictor.classifier.falls)
        write_page(page, day_page.render_days(days, errors, predictor.description, has_alarm))
    raise typer.Exit(2 if errors else 0)


def watch(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A capture file that is still being written, or - for standard input.",
        ),
    ],
    urls: Annotated[
        list[str] | None,
        typer.Option(
            "--notify",
            metavar="URL",
            help="Also send each alarm to this Apprise URL. Repeat it for several.",
        ),
    ] = None,
    idle_s: Annotated[
        float | None,
        typer.Option(min=0, metavar="N", help="Stop when no data has come for this many seconds."),
    ] = None,
    silence_s: Annotated[
        float,
        typer.Option(
            min=1, metavar="N", help="Warn when a sensor has sent nothing for this many seconds."
        ),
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
    """Follow a live recording, and print its activities and fall alarms as lines of JSON."""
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
