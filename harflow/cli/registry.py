"""The commands about a workspace's registered models."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import WorkspaceOption
from harflow.core.errors import InputError

_STANDS = "The champion was chosen by hand. No run replaces it until `harflow champion --auto`."


def champion(
    version: Annotated[
        int | None, typer.Argument(min=1, metavar="N", help="Make this version the champion.")
    ] = None,
    automatic: Annotated[
        bool,
        typer.Option(
            "--auto", help="Let new runs replace the champion again, after you chose one by hand."
        ),
    ] = False,
    folder: WorkspaceOption = Path(),
) -> None:
    """List the versions of the model, or choose the champion, which is the version in use."""
    from harflow.report.terminal import escape_controls
    from harflow.tracking.registry import WITHDRAWN_TAG, Registry, is_chosen_by_hand
    from harflow.workspace.folder import Workspace

    if version and automatic:
        raise InputError("Give either a version or --auto, not both.")
    workspace = Workspace.at(folder)
    workspace.check_exists()
    registry = Registry.open(workspace)
    if version:
        with workspace.locked():
            registry.choose(version)
    if automatic:
        with workspace.locked():
            registry.release()
    versions = registry.versions()
    if not versions:
        raise InputError(f"{workspace.root} has registered no model. Run `harflow run`.")
    in_use = registry.champion()
    for entry in versions:
        alias = "champion" if in_use and entry.version == in_use.version else ""
        description = escape_controls(entry.description or "")
        mark = "TRAINED ON WITHDRAWN DATA. " * (WITHDRAWN_TAG in entry.tags)
        print(f"{entry.version:>4}  {alias:<8}  run {entry.run_id}  {mark}{description}")
    if in_use and is_chosen_by_hand(in_use):
        print(_STANDS, file=sys.stderr)
    elif automatic:
        print("The next run may replace the champion.", file=sys.stderr)


def rollback(folder: WorkspaceOption = Path()) -> None:
    """Go back to the previous champion."""
    from harflow.tracking.registry import Registry
    from harflow.workspace.folder import Workspace

    workspace = Workspace.at(folder)
    workspace.check_exists()
    with workspace.locked():
        print(f"Version {Registry.open(workspace).roll_back().version} is the champion again.")
    print(_STANDS, file=sys.stderr)


def export(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", dir_okay=False, help="Where to write the model, such as falls.harflow."
        ),
    ],
    version: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Export this version instead of the champion."),
    ] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Write the champion as one file, which predicts on any machine that has harflow."""
    from harflow.core.warnings import collect_warnings
    from harflow.inference.model_file import write_model_file
    from harflow.report.terminal import escape_controls
    from harflow.tracking.loading import from_workspace

    with collect_warnings() as caught:
        predictor = from_workspace(folder, version=version)
        card = write_model_file(predictor.model, file)
    for warning in caught:
        print(f"warning: {warning.text}", file=sys.stderr)
    print(escape_controls(f"{file} holds {predictor.description}."))
    if card.plugins:
        options = " ".join(f"--plugin {name}" for name in card.plugins)
        print(f"The model's plugins are not in the file. Copy them along, and give: {options}")
