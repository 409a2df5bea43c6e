"""Filling in the report's template."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from harflow.evaluation.metrics import MEASURES
from harflow.evaluation.scores import Scores


def figure(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.3f}"


def render(
    scores: Scores,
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
        measures=MEASURES,
        recipe=recipe,
        rejected=rejected,
        warnings={stage: lines for stage, lines in warnings.items() if lines},
        versions=versions,
    )
