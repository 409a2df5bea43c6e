"""How a run ends: a table of results on standard output, and where to look next."""

import shlex
from pathlib import Path

from rich.table import Table

from harflow.evaluation.metrics import MEASURES
from harflow.evaluation.results import ModelScores, Scores
from harflow.report import terminal
from harflow.report.terminal import figure
from harflow.workspace import stages
from harflow.workspace.folder import Workspace
from harflow.workspace.run_state import RunState


def show(workspace: Workspace, ledger: RunState) -> None:
    scores = Scores.model_validate_json((workspace.root / stages.SCORES).read_bytes())
    out = terminal.console()
    out.print(f"\n{Path(workspace.origins().recipe).stem}, {scores.method}", style="bold")
    for caveat in scores.caveats:
        out.print(caveat, style="yellow")
    out.print(_table(scores))
    if scores.headline.fall:
        out.print(_falls(scores.headline))

    here = workspace.root == Path.cwd()
    root = Path() if here else workspace.root
    option = "" if here else f" --workspace {shlex.quote(str(root))}"
    out.print(f"Report       {root / stages.REPORT}")
    out.print(f"Predictions  {root / stages.PREDICTIONS}")
    if scores.n_rejected:
        out.print(f"Rejected     {root / stages.REJECTED_CSV} ({scores.n_rejected} files)")
    out.print(f"MLflow       run {ledger.run_id}; open it with: harflow ui{option}")
    out.print(f"Registry     {ledger.promotion}")
    out.print(f"Next         harflow predict FILE{option}")


def _falls(model: ModelScores) -> str:
    fall = model.fall
    names = ["sensitivity", *([] if fall.get("falls") else ["specificity", "precision"])]
    parts = [f"{name} {figure(fall[name])}" for name in names]
    if fall.get("falls"):
        parts.insert(0, f"{fall['missed']:.0f} of {fall['falls']:.0f} missed")
        parts.append(f"median delay {figure(fall['delay_s'], 1)} s")
    if fall.get("hours"):
        parts.append(f"{figure(fall['false_alarms_per_hour'], 2)} false alarms an hour")
    worst = [f"{terminal.printable(name)} {share:.0%}" for name, share in model.mistaken.items()]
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
        accuracy, *others = (figure(model.pooled[measure]) for measure in MEASURES)
        interval = "-".join(map(figure, model.intervals.get("accuracy", ())))
        is_headline = name == scores.model
        cells = f"{name} *" if is_headline else name, accuracy, interval, *others
        cells += (figure(model.segments["f1"]),) if model.segments else ()
        table.add_row(*cells, style="bold" if is_headline else None)
    return table
