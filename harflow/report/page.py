"""Filling in the report's templates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from harflow.core.labels import FALL, OTHER
from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.comparison import compare
from harflow.evaluation.metrics import METRIC_TITLES
from harflow.evaluation.results import Scores
from harflow.evaluation.studies import StudyResults
from harflow.models.specs import name_with_only, name_without
from harflow.report import falls
from harflow.report.charts import draw_charts
from harflow.report.gallery import Example
from harflow.report.mistakes import most_confident_mistakes
from harflow.report.terminal import format_number


@dataclass(frozen=True)
class ReportData:
    """The report's inputs. `predictions` are the headline's; `files` has each recording's paths."""

    recipe: str
    scores: Scores
    predictions: pd.DataFrame
    studies: StudyResults
    files: pd.DataFrame
    examples: Sequence[Example]
    gallery: Mapping[str, Mapping[str, Sequence[str | None]]]
    rejected: Sequence[tuple[str, str]]
    warnings: Mapping[str, Sequence[str]]
    versions: Mapping[str, str]


def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["format_number"] = format_number
    return environment


def render(data: ReportData) -> str:
    scores = data.scores
    return (
        templates()
        .get_template("page.html")
        .render(
            **vars(data),
            headline=scores.headline,
            support_unit="seconds" if scores.by_time else "recordings",
            measures=METRIC_TITLES,
            is_about_falls=bool(scores.headline.fall)
            and set(scores.headline.per_class) <= {FALL, OTHER},
            fall_headings=falls.HEADINGS,
            fall_rows=list(falls.rows(scores)) if scores.headline.fall else [],
            comparisons=compare(scores),
            sensor_ablation=_sensor_ablation(scores),
            calibration_error=calibration_error(scores.headline.reliability),
            charts=draw_charts(scores, data.predictions),
            mistakes=most_confident_mistakes(data.predictions, data.files),
        )
    )


def _sensor_ablation(scores: Scores) -> dict[str, tuple[float, float]]:
    """For each sensor, the headline's accuracy with it alone, and without it."""
    accuracy = {name: model.pooled["accuracy"] or 0 for name, model in scores.models.items()}
    names = {sensor: name_with_only(scores.model, sensor) for sensor in scores.sensors}
    alone = {sensor: accuracy[name] for sensor, name in names.items() if name in accuracy}
    ablation = {}
    for sensor, accuracy_alone in alone.items():
        without = name_without(scores.model, sensor)
        if without in accuracy:
            ablation[sensor] = accuracy_alone, accuracy[without]
        elif len(alone) == 2:  # Leaving one out is then the same as using the other alone.
            ablation[sensor] = accuracy_alone, sum(alone.values()) - accuracy_alone
    return ablation
