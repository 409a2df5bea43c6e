"""Filling in the report's template."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from harflow.evaluation.metrics import MEASURES
from harflow.evaluation.scores import Scores
from harflow.evaluation.studies import Findings
from harflow.report.charts import alarm_chart, timeline_charts
from harflow.report.terminal import figure


def render(
    scores: Scores,
    predictions: pd.DataFrame,
    findings: Findings,
    recipe: str,
    rejected: Sequence[tuple[str, str]],
    warnings: Mapping[str, Sequence[str]],
    versions: Mapping[str, str],
) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = figure
    return environment.get_template("page.html").render(
        scores=scores,
        findings=findings,
        alarm_chart=alarm_chart(scores.headline),
        timelines=timeline_charts(predictions[predictions["model"] == scores.model]),
        measures=MEASURES,
        recipe=recipe,
        rejected=rejected,
        warnings={stage: lines for stage, lines in warnings.items() if lines},
        versions=versions,
    )
