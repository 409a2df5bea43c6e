"""The commands that tell whether one run is really better than another."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harflow.cli.options import WorkspaceOption
from harflow.cli.pages import ReportFile, check_page_file, write_page
from harflow.core.errors import InputError

if TYPE_CHECKING:
    from harflow.evaluation.nested_choice import Choice
    from harflow.evaluation.run_comparison import RunComparison

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]


def compare(
    runs: Annotated[
        list[str],
        typer.Argument(
            metavar="RUN RUN...",
            help="An MLflow run's id or name, a model version such as 3 or champion, or the "
            "folder of a workspace. Each run is compared with the first.",
        ),
    ],
    as_json: AsJson = False,
    page: ReportFile = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Test whether runs really differ, subject by subject, and show what changed."""
    if len(runs) < 2:
        raise InputError("Name at least two runs, as in `harflow compare 1 2`.")
    check_page_file(page)

    from harflow.evaluation.run_comparison import compare_runs
    from harflow.tracking.lookup import RunFinder
    from harflow.workspace.folder import Workspace

    finder = RunFinder(Workspace.at(folder))
    _show(compare_runs(list(map(finder.find, runs))), as_json, page)


def sweep(
    assignments: Annotated[
        list[str],
        typer.Option(
            "--set",
            metavar="KEY=A,B...",
            help="A setting and the values to try, such as frames.step_s=0.32,0.64. Repeat it to "
            "try every combination.",
        ),
    ],
    as_json: AsJson = False,
    page: ReportFile = None,
    folder: WorkspaceOption = Path(),
) -> None:
    """Try several values of settings, and compare the results.

    Each combination is cross-validated, and logged as a child of one MLflow run. No model is
    promoted, and params.yaml and the workspace's results stay as they are.
    """
    from harflow.flows import temporary_server

    check_page_file(page)
    with temporary_server.start_early() as server:
        from harflow.flows.sweep import run_sweep
        from harflow.workspace.folder import Workspace
        from harflow.workspace.grid import Grid

        result = run_sweep(Grid.of(Workspace.at(folder), assignments), server)
    _show(result.comparison, as_json, page, result.choice, id=result.run_id)
    print(f"The sweep is run {result.run_id} in MLflow. Nothing was promoted.", file=sys.stderr)
    if result.failures:
        raise InputError("\nerror: ".join(f"left out {text}" for text in result.failures))


def _show(
    comparison: "RunComparison",
    as_json: bool,
    page: Path | None,
    choice: "Choice | None" = None,
    **more: str,
) -> None:
    from harflow.report.comparison import print_comparison, render_comparison

    if as_json:
        chosen = choice.model_dump() if choice else {}
        print(json.dumps(comparison.as_json() | chosen | more))
    else:
        print_comparison(comparison, choice)
    if page:
        write_page(page, render_comparison(comparison, choice))
