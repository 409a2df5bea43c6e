"""How a run ends: a table of results on standard output, and where to look next."""

import shlex
from pathlib import Path

from rich.table import Table

from harflow.evaluation.metrics import METRIC_TITLES
from harflow.evaluation.results import ModelScores, Scores
from harflow.report import terminal
from harflow.report.terminal import format_number
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated, Ingested, Promoted, Published


def print_summary(workspace: Workspace, promoted: Promoted) -> None:
    scores = Scores.model_validate_json(Evaluated(workspace.root).scores.read_bytes())
    out = terminal.console()
    out.print(
        f"\n{Path(workspace.input_paths().recipe).stem}, {scores.protocol_description}",
        style="bold",
    )
    for caveat in scores.caveats:
        out.print(caveat, style="yellow")
    out.print(_table(scores))
    if scores.headline.fall:
        out.print(_falls(scores.headline))

    is_here = workspace.root == Path.cwd()
    root = Path() if is_here else workspace.root
    option = "" if is_here else f" --workspace {shlex.quote(str(root))}"
    out.print(f"Report       {root / Published.report}")
    out.print(f"Predictions  {root / Evaluated.predictions}")
    if scores.n_rejected:
        out.print(f"Rejected     {root / Ingested.rejected_csv} ({scores.n_rejected} files)")
    out.print(f"MLflow       run {promoted.run_id}; open it with: harflow ui{option}")
    out.print(f"Registry     {promoted.message}")
    out.print(f"Next         harflow predict FILE{option}")


def _falls(model: ModelScores) -> str:
    fall = model.fall
    names = ["sensitivity", *([] if fall.get("falls") else ["specificity", "precision"])]
    parts = [f"{name} {format_number(fall[name])}" for name in names]
    if fall.get("falls"):
        parts.insert(0, f"{fall['missed']:.0f} of {fall['falls']:.0f} missed")
        parts.append(f"median delay {format_number(fall['delay_s'], 1)} s")
    if fall.get("hours"):
        parts.append(f"{format_number(fall['false_alarms_per_hour'], 2)} false alarms an hour")
    worst = [
        f"{terminal.escape_controls(name)} {share:.0%}" for name, share in model.mistaken.items()
    ]
    mistaken = f"Mistaken for falls: {', '.join(worst[:5])}\n" if worst else ""
    return f"Falls: {', '.join(parts)}\n{mistaken}"


def _table(scores: Scores) -> Table:
    table = terminal.table(
        "model",
        "accuracy",
        "95 % interval",
        "macro-F1",
        "balanced",
        *["segment F1"] * bool(scores.headline.segments),
    )
    table.caption = "* the headline, named by the recipe"
    table.caption_justify = "left"
    for name, model in scores.models.items():
        accuracy, *others = (format_number(model.pooled[measure]) for measure in METRIC_TITLES)
        interval = "-".join(map(format_number, model.intervals.get("accuracy", ())))
        is_headline = name == scores.model
        cells = f"{name} *" if is_headline else name, accuracy, interval, *others
        cells += (format_number(model.segments["f1"]),) if model.segments else ()
        table.add_row(*cells, style="bold" if is_headline else None)
    return table
