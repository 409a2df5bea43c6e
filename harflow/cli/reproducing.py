"""The command that makes a paper's tables from the user's data."""

from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import DataFolders, WorkspaceOption


def reproduce(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A paper's recipe, such as wiwehar, or a file.")
    ],
    data: DataFolders = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY", help="One of its experiments, or KEY.ROW for a row. Repeatable."
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A setting for this time, such as evaluate.folds=5."
        ),
    ] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Make a paper's tables from your data, by its own protocol and on unseen subjects."""
    from harflow.recipes import read_paper
    from harflow.report.paper_tables import print_tables
    from harflow.reproduction import paper
    from harflow.reproduction.configs import Configs
    from harflow.workspace.folder import Workspace
    from harflow.workspace.outputs import PaperFiles

    experiments = read_paper(name, only or [])
    configs = Configs.of(Workspace.at(folder), name, data or [], assignments or [])
    results = paper.reproduce(experiments, configs)
    print_tables(results)
    print(f"Report   {folder / PaperFiles.page}")
    print(f"Figures  {folder / PaperFiles.figures}")
    results.check_failures()
