"""A run's summary in Prefect's UI."""

import json
import re

from prefect.artifacts import create_markdown_artifact

from harflow.flows.stage_tasks import Run
from harflow.workspace.stages import METRICS


def leave_summary(run: Run) -> None:
    metrics = json.loads((run.workspace.root / METRICS).read_text())
    figures = {name: metrics[name] for name in ("accuracy", "macro_f1", "balanced_accuracy")}
    for name in ("sensitivity", "false_alarms_per_hour"):
        if (value := metrics.get("fall", {}).get(name)) is not None:
            figures[f"fall {name}"] = value
    counts = f"{metrics['n_recordings']} recordings of {metrics['n_subjects']} subjects"
    lines = [
        f"**{_text(run.ledger.promotion)}**\n",
        _text(metrics.get("caveat", "")),
        f"\n{counts}, and {metrics['n_rejected']} files rejected.\n",
        f"| {_text(metrics['model'])}, {metrics['protocol']} | score |\n|---|---|",
        *(f"| {name.replace('_', ' ')} | {value:.3f} |" for name, value in figures.items()),
        "",
        *(f"- {_text(finding)}" for finding in run.ledger.checks),
        f"\nMLflow run `{run.ledger.run_id}`",
    ]
    create_markdown_artifact(
        "\n".join(lines), "harflow-summary", "The model, and what became of it"
    )


def _text(text: str) -> str:
    """A user's text stays text."""
    return re.sub(r"[\\`*_\[\]<>|!#&]", lambda match: f"&#{ord(match[0])};", " ".join(text.split()))
