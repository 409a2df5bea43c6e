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
    from harflow.core.notes import Note
    from harflow.method.predictor import Predictor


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
    from harflow.captures.hints import check_hints
    from harflow.core.notes import listening
    from harflow.report import answers, inspection

    hints = check_hints(sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz)
    predictor, failed = _load(folder), False
    with listening() as notes:
        for rows in predictor.each(paths, hints):
            if isinstance(rows, InputError):
                failed = True
                print(f"error: {inspection.with_options(str(rows))}", file=sys.stderr)
            else:
                (answers.print_json if as_json else answers.print_lines)(rows)
    _warn(notes, set())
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

    from harflow.captures.hints import check_hints
    from harflow.core.notes import listening
    from harflow.method import live
    from harflow.report import answers

    hints = check_hints(sensor=sensor, quantity=quantity, unit=unit, rate_hz=rate_hz)
    predictor, stop = _load(folder), Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    told: set[str] = set()
    with listening() as notes, threadpool_limits(1):
        for rows in live.watch(predictor, file, hints, idle_s, stop):
            answers.print_json(rows)
            _warn(notes, told)


def champion(
    version: Annotated[int | None, typer.Argument(min=1, help="Make this the champion.")] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """List the model's versions with the decision on each, or choose the one to use."""
    from harflow.report.terminal import printable
    from harflow.tasks import registry
    from harflow.tasks.runtime.workspace import Workspace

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
    from harflow.tasks import registry
    from harflow.tasks.runtime.workspace import Workspace

    (workspace := Workspace.at(folder)).check_exists()
    with workspace.locked():
        print(f"Version {registry.set_champion(workspace, None).version} is the champion again.")


def _load(folder: Path) -> "Predictor":
    from harflow.tasks.loading import load_model

    predictor = load_model(folder)
    mark = ", which was trained on SIMULATED data" if predictor.card.simulated else ""
    print(f"Using {predictor.origin} ({predictor.card.recipe}){mark}.", file=sys.stderr)
    return predictor


def _warn(notes: "list[Note]", told: set[str]) -> None:
    """Each kind of warning once. The notes are then dropped, or they would pile up."""
    from harflow.core.notes import sentences
    from harflow.report.inspection import with_options

    for sentence in sentences((each for each in notes if each.text not in told), several=True):
        print(f"warning: {with_options(sentence)}", file=sys.stderr)
    told |= {each.text for each in notes}
    notes.clear()
