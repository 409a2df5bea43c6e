"""A run's summary in Prefect's UI."""

import json
import re
from pathlib import Path

from prefect.artifacts import create_markdown_artifact

from harflow.workspace.run_state import RunResult


def create_summary_artifact(metrics_file: Path, result: RunResult) -> None:
    metrics = json.loads(metrics_file.read_text())
    figures = {name: metrics[name] for name in ("accuracy", "macro_f1", "balanced_accuracy")}
    for name in ("sensitivity", "false_alarms_per_hour"):
        value = metrics.get("fall", {}).get(name)
        if value is not None:
            figures[f"fall {name}"] = value
    counts = f"{metrics['n_recordings']} recordings of {metrics['n_subjects']} subjects"
    lines = [
        f"**{_escape(result.promoted.message)}**\n",
        _escape(metrics.get("caveat", "")),
        f"\n{counts}, and {metrics['n_rejected']} files rejected.\n",
        f"| {_escape(metrics['model'])}, {metrics['protocol']} | score |\n|---|---|",
        *(f"| {name.replace('_', ' ')} | {value:.3f} |" for name, value in figures.items()),
        "",
        *(f"- {_escape(finding)}" for finding in result.summaries["check"].warnings),
        f"\nMLflow run `{result.promoted.run_id}`",
    ]
    create_markdown_artifact(
        "\n".join(lines), "harflow-summary", "The model, and what became of it"
    )


def _escape(text: str) -> str:
    """Escape Markdown, so that a user's text stays text."""
    return re.sub(r"[\\`*_\[\]<>|!#&]", lambda match: f"&#{ord(match[0])};", " ".join(text.split()))
