"""The commands that put a model to work."""

import signal
import sys
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from harflow.cli.options import Quantity, Rate, Sensor, Unit, WorkspaceOption
from harflow.core.errors import InputError

if TYPE_CHECKING:
    from harflow.core.warnings import DataWarning
    from harflow.inference.predictor import Predictor


def predict(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Captures, or folders.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object a line.")] = False,
    sensor: Sensor = "",
    quantity: Quantity = "",
    unit: Unit = "",
    rate_hz: Rate = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Label raw captures with the workspace's champion. A long recording gets a timeline."""
    from harflow.captures.read_options import parse_read_options
    from harflow.core.warnings import collect_warnings
    from harflow.report import inspection, predictions

    options = parse_read_options(sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz)
    predictor, failed = _load(folder), False
    with collect_warnings() as caught:
        for rows in predictor.each(paths, options):
            if isinstance(rows, InputError):
                failed = True
                print(f"error: {inspection.with_options(str(rows))}", file=sys.stderr)
            else:
                (predictions.print_json if as_json else predictions.print_lines)(rows)
    _warn(caught, set())
    raise typer.Exit(2 if failed else 0)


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
    folder: WorkspaceOption = Path(),
) -> None:
    """Follow a growing capture, and print activities and fall alarms as JSON lines."""
    from threadpoolctl import threadpool_limits

    from harflow.captures.read_options import parse_read_options
    from harflow.core.warnings import collect_warnings
    from harflow.inference import watch
    from harflow.report import predictions

    options = parse_read_options(sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz)
    predictor, stop = _load(folder), Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    told: set[str] = set()
    with collect_warnings() as caught, threadpool_limits(1):
        for rows in watch.watch(predictor, file, options, idle_s, stop):
            predictions.print_json(rows)
            _warn(caught, told)


def champion(
    version: Annotated[int | None, typer.Argument(min=1, help="Make this the champion.")] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """List the model's versions with the decision on each, or choose the one to use."""
    from harflow.report.terminal import printable
    from harflow.tracking import registry
    from harflow.workspace.folder import Workspace

    (workspace := Workspace.at(folder)).check_exists()
    if version:
        with workspace.locked():
            registry.set_champion(workspace, version)
    in_use, known = registry.champion(workspace), registry.versions(workspace)
    if not known:
        raise InputError(f"{workspace.root} has registered no model. Run `harflow run`.")
    for each in known:
        mark = "champion" if in_use and each.version == in_use.version else ""
        print(
            f"{each.version:>4}  {mark:<8}  run {each.run_id}  {printable(each.description or '')}"
        )


def rollback(folder: WorkspaceOption = Path()) -> None:
    """Go back to the champion before this one."""
    from harflow.tracking import registry
    from harflow.workspace.folder import Workspace

    (workspace := Workspace.at(folder)).check_exists()
    with workspace.locked():
        print(f"Version {registry.set_champion(workspace, None).version} is the champion again.")


def _load(folder: Path) -> "Predictor":
    from harflow.loading import load_model

    predictor = load_model(folder)
    mark = ", which was trained on SIMULATED data" if predictor.card.simulated else ""
    print(f"Using {predictor.origin} ({predictor.card.recipe}){mark}.", file=sys.stderr)
    return predictor


def _warn(caught: "list[DataWarning]", told: set[str]) -> None:
    """Each kind of warning once. The notes are then dropped, or they would pile up."""
    from harflow.core.warnings import summarise_warnings
    from harflow.report.inspection import with_options

    for sentence in summarise_warnings(
        (each for each in caught if each.text not in told), several=True
    ):
        print(f"warning: {with_options(sentence)}", file=sys.stderr)
    told |= {each.text for each in caught}
    caught.clear()
