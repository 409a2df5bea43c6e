"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import sys
from collections.abc import Callable
from io import TextIOWrapper

import typer

from harflow.cli import (
    adapting,
    captures,
    comparing,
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
    epilog="To start, run `harflow run`, which uses simulated recordings until you give it yours.",
    rich_markup_mode="markdown",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Preparing data": [captures.inspect, captures.manifest, captures.simulate],
    "Training": [
        training.run,
        training.init,
        training.schedule,
        forgetting.forget,
    ],
    "Comparing runs": [comparing.compare, comparing.sweep, training.ui, reproducing.reproduce],
    "Using a model": [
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
