"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import sys
from collections.abc import Callable
from io import TextIOWrapper

import typer

from harflow.cli import (
    adapting,
    captures,
    forgetting,
    prediction,
    registry,
    reproducing,
    scoring,
    training,
)
from harflow.core.environment import configure_process
from harflow.core.errors import exit_on_bad_input

app = typer.Typer(
    help="Recognise activities and falls from Wi-Fi, radar and wearables, scored on unseen people.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Captures": [captures.inspect, captures.manifest, captures.simulate],
    "Training": [
        training.run,
        training.init,
        training.schedule,
        training.ui,
        reproducing.reproduce,
        forgetting.forget,
    ],
    "The model in use": [
        prediction.predict,
        prediction.watch,
        scoring.score,
        adapting.adapt,
        registry.export,
        registry.champion,
        registry.rollback,
    ],
}
for panel, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def main() -> None:
    configure_process()
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label may not fit the locale.
    with exit_on_bad_input():
        app(prog_name="harflow")
