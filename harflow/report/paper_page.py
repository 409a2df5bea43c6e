"""The page of `harflow reproduce`, with its curves."""

from itertools import cycle, groupby
from textwrap import shorten
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from harflow.evaluation.metrics import Metrics
from harflow.evaluation.paper_results import ExperimentResult, PaperResults, RowResult
from harflow.report import paper_tables
from harflow.report.charts import Chart
from harflow.report.style import COLOURS, as_svg, styled, templates

# By the field of a row that they draw.
_STYLES: dict[str, dict[str, Any]] = {
    "unseen_subjects": {"linestyle": "-", "marker": "o", "markersize": 3.5},
    "paper_protocol": {"linestyle": "--", "marker": ".", "markersize": 3.5, "linewidth": 1},
    "published": {"linestyle": "", "marker": "*", "markersize": 11, "markerfacecolor": "none"},
}
_GREY = "#566070"
_LOG_AXIS_FROM = 30  # times the smallest x


def render_paper(results: PaperResults) -> str:
    charts = {
        key: Chart(experiment.title, _curves_svg(experiment))
        for key, experiment in results.experiments.items()
        if experiment.x_label and experiment.is_measured
    }
    page = templates().get_template("paper.html")
    return page.render(results=results, charts=charts, tables=paper_tables)


def _curves_svg(experiment: ExperimentResult) -> bytes:
    """Give each measured curve a colour, and each protocol a kind of line."""
    measure, title = next(iter(experiment.measures.items()))
    curves = [list(rows) for _, rows in groupby(experiment.rows, lambda row: row.name)]
    curves = [rows for rows in curves if any(row.is_measured for row in rows)]
    labels = {"unseen_subjects": "unseen subjects"}
    if experiment.has_two_protocols:
        labels["paper_protocol"] = paper_tables.PAPER_PROTOCOL
    if any(row.published for rows in curves for row in rows):
        labels["published"] = paper_tables.PUBLISHED
    with styled():
        n_legend_lines = max(len(curves), len(labels))
        figure = Figure((6.4, 3 + 0.18 * n_legend_lines), layout="constrained")
        axes = figure.subplots()
        handles = []
        for rows, colour in zip(curves, cycle(COLOURS)):
            handles.append(Line2D([], [], color=colour, label=shorten(rows[0].name, 44)))
            for field in labels:
                points = [(row.x, _measures(row, field).get(measure)) for row in rows]
                points = [(x, y) for x, y in points if y is not None]
                axes.plot(*zip(*points, strict=True), color=colour, **_STYLES[field])
        xs = [row.x or 0 for rows in curves for row in rows if row.is_measured]
        if 0 < _LOG_AXIS_FROM * min(xs) <= max(xs):
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.xaxis.set_major_formatter("{x:g}")
        elif all(x == round(x) for x in xs):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.set(xlabel=experiment.x_label, ylabel=title)
        axes.grid(alpha=0.25)
        kinds = [Line2D([], [], color=_GREY, label=labels[key], **_STYLES[key]) for key in labels]
        figure.legend(handles=handles, loc="outside lower left", frameon=False)
        figure.legend(handles=kinds, loc="outside lower right", frameon=False)
        return as_svg(figure)


def _measures(row: RowResult, field: str) -> Metrics:
    if field == "published":
        return row.published
    figures = getattr(row, field)
    return figures.measures if figures else {}
