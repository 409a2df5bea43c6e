"""How a run or a score ends: a table of results on standard output, and where to look next."""

import shlex
from pathlib import Path

from rich.console import Console
from rich.table import Table

from harflow.core.wording import counted
from harflow.evaluation.metrics import METRIC_TITLES
from harflow.evaluation.results import ModelScores, Scores
from harflow.report import falls, sensors, terminal
from harflow.report.terminal import escape_controls, format_number
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated, Ingested, Promoted, Published, ScoreFiles


def print_summary(config: Config, promoted: Promoted) -> None:
    workspace = config.workspace
    scores = Scores.model_validate_json(Evaluated(workspace.root).scores.read_bytes())
    out = _print_scores(Path(config.settings.recipe).stem, scores)
    root, option = _as_typed(workspace)
    out.print(f"Report       {root / Published.report}")
    out.print(f"Predictions  {root / Evaluated.predictions}")
    if scores.n_rejected:
        out.print(_rejected(root / Ingested.rejected_csv, scores))
    out.print(f"MLflow       run {promoted.run_id}; open it with: harflow ui{option}")
    out.print(f"Registry     {escape_controls(promoted.message)}")
    out.print(f"Next         harflow predict FILE{option}")


def print_stored_score(workspace: Workspace, scores: Scores, files: Path, run_id: str) -> None:
    out = _print_scores(scores.model, scores)
    root, option = _as_typed(workspace)
    folder = root / files.relative_to(workspace.root)
    out.print(f"Report       {folder / ScoreFiles.report}")
    out.print(f"Predictions  {folder / ScoreFiles.predictions}")
    if scores.n_rejected:
        out.print(_rejected(folder / ScoreFiles.rejected_csv, scores))
    out.print(f"MLflow       run {run_id}; open it with: harflow ui{option}")


def _rejected(file: Path, scores: Scores) -> str:
    return f"Rejected     {file} ({counted(scores.n_rejected, 'file')})"


def _as_typed(workspace: Workspace) -> tuple[Path, str]:
    """The workspace's folder, and the option that names it, as a user here would type them."""
    if workspace.root == Path.cwd():
        return Path(), ""
    return workspace.root, f" --workspace {shlex.quote(str(workspace.root))}"


def _print_scores(title: str, scores: Scores) -> Console:
    out = terminal.console()
    out.print(f"\n{escape_controls(title)}, {scores.protocol_description}", style="bold")
    for caveat in scores.caveats:
        out.print(escape_controls(caveat), style="yellow")
    out.print(_table(scores))
    if sensors.is_any_missing(scores):
        out.print(_sensors_table(scores))
    if len(scores.datasets) > 1:
        out.print(_datasets_table(scores))
    if scores.headline.fall:
        out.print(_falls_table(scores))
        out.print(_mistaken(scores.headline), end="")
    return out


def _datasets_table(scores: Scores) -> Table:
    table = terminal.table("data set", "subjects", "recordings", "accuracy", "macro-F1", "balanced")
    for name, dataset in scores.datasets.items():
        measures = (format_number(dataset.pooled[measure]) for measure in METRIC_TITLES)
        counts = map(str, (dataset.n_subjects, dataset.n_recordings))
        table.add_row(escape_controls(name), *counts, *measures)
    return table


def _sensors_table(scores: Scores) -> Table:
    table = terminal.table("sensor", *sensors.HEADINGS)
    table.caption = "Each sensor's accuracy is on the recordings that have it."
    table.caption_justify = "left"
    for name, cells in sensors.rows(scores):
        table.add_row(escape_controls(name), *cells)
    return table


def _falls_table(scores: Scores) -> Table:
    table = terminal.table("Falls", *falls.HEADINGS)
    for name, cells in falls.rows(scores):
        table.add_row(escape_controls(name), *cells)
    return table


def _mistaken(model: ModelScores) -> str:
    worst = [
        f"{escape_controls(name)} {100 * share:.1f}%" for name, share in model.mistaken.items()
    ]
    return f"Mistaken for falls: {', '.join(worst[:5])}\n\n" if worst else ""


def _table(scores: Scores) -> Table:
    table = terminal.table(
        "model",
        "accuracy",
        "95 % interval",
        "macro-F1",
        "balanced",
        *["segment F1"] * bool(scores.headline.segments),
    )
    is_stored = scores.protocol == "stored_model"
    table.caption = None if is_stored else "* the headline model, which is the one that is stored"
    table.caption_justify = "left"
    for name, model in scores.models.items():
        accuracy, *others = (format_number(model.pooled[measure]) for measure in METRIC_TITLES)
        interval = "-".join(map(format_number, model.intervals.get("accuracy", ())))
        is_headline = name == scores.model and not is_stored
        cells = f"{name} *" if is_headline else name, accuracy, interval, *others
        cells += (format_number(model.segments["f1"]),) if model.segments else ()
        table.add_row(*cells, style="bold" if is_headline else None)
    return table
