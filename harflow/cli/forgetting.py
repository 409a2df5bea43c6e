"""The command that honours a withdrawal of consent."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import WorkspaceOption


def forget(
    subject: Annotated[
        str,
        typer.Argument(metavar="SUBJECT", help="The person's name, as it stood in the manifest."),
    ],
    is_confirmed: Annotated[
        bool,
        typer.Option(
            "--yes", help="Really remove the data. Without this, only list what would be removed."
        ),
    ] = False,
    folder: WorkspaceOption = Path(),
) -> None:
    """Remove a person's data from the results, the caches and MLflow.

    Take their rows out of the manifest first. Their capture files are not touched.
    """
    from harflow.withdrawal.plan import make_plan
    from harflow.workspace.config import Config
    from harflow.workspace.folder import Workspace

    config = Config.read(Workspace.at(folder))
    with config.workspace.locked():
        plan = make_plan(config, subject)
        if is_confirmed:
            plan.carry_out()
    steps = (erasure.description for erasure in plan.erasures)
    _print_list("Removed:" if is_confirmed else "With --yes, this will be removed:", steps)
    _print_list("These models were trained on the person, and are kept:", plan.models)
    _print_list("These are out of harflow's reach, so deal with them yourself:", plan.out_of_reach)
    if is_confirmed:
        print("Once their captures are deleted, `harflow run` makes a model without them.")
    else:
        print("Nothing has been removed.")


def _print_list(title: str, lines: Iterable[str]) -> None:
    from harflow.report.terminal import escape_controls

    items = [f"  - {escape_controls(line)}" for line in lines]
    print(title, *(items or ["  none"]), sep="\n", end="\n\n")
