"""The command that makes a paper's tables from the user's data."""

from pathlib import Path
from typing import Annotated

import typer

from harflow.cli.options import DataFolders, WorkspaceOption


def reproduce(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="The recipe of a paper, such as wiwehar, or a recipe file of your own.",
        ),
    ],
    data: DataFolders = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY",
            help="Run only this experiment, or with KEY.ROW one row of it. Repeat it for several.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a setting for this command only, such as evaluate.folds=5.",
        ),
    ] = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Repeat a paper's experiments on your data, by the paper's protocol and on unseen subjects."""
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
