"""The report of a run or of a score: its page, and the files that go with it."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from harflow.core.streams import Stream
from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.comparison import compare
from harflow.evaluation.label_issues import rate_labels
from harflow.evaluation.metrics import METRIC_TITLES
from harflow.evaluation.results import Scores
from harflow.evaluation.studies import StudyResults
from harflow.report import falls, sensors
from harflow.report.advice import next_steps
from harflow.report.charts import draw_charts
from harflow.report.gallery import Example
from harflow.report.overview import Signals
from harflow.report.style import templates
from harflow.report.suspects import illustrate, list_suspects, suspects_csv
from harflow.report.timelines import scored_timelines
from harflow.report.title import report_title

PAGE, MISLABELLED, FIGURES = "index.html", "mislabelled.csv", "figures"


@dataclass(frozen=True)
class ReportData:
    """The report's inputs. `predictions` and `alarms` are the headline's.

    `files` has each recording's paths, and `read_stream` takes a recording's and a stream's name.
    """

    recipe: str
    scores: Scores
    predictions: pd.DataFrame
    alarms: pd.DataFrame
    studies: StudyResults
    recordings: pd.DataFrame
    files: pd.DataFrame
    read_stream: Callable[[str, str], Stream]
    examples: Sequence[Example]
    gallery: Mapping[str, Mapping[str, Sequence[str | None]]]
    rejected: Sequence[tuple[str, str]]
    warnings: Mapping[str, Sequence[str]]
    versions: Mapping[str, str]


def make_report(data: ReportData) -> dict[str, bytes]:
    """Return the page, the labels to check, and each of the page's charts, by their file names."""
    scores = data.scores
    signals = Signals(data.recordings.set_index("recording")["streams"].to_dict(), data.read_stream)
    rated = rate_labels(data.predictions)
    suspects = list_suspects(rated, data.files)
    table = suspects_csv(suspects)
    timelines = scored_timelines(data.predictions, data.alarms, signals)
    charts = draw_charts(scores, data.studies.subjects)
    page = templates().get_template("page.html")
    text = page.render(
        **vars(data),
        heading=report_title(scores, data.recordings["streams"].explode()),
        advice=next_steps(scores, suspects, data.studies.subjects),
        headline=scores.headline,
        support_unit="seconds" if scores.by_time else "recordings",
        measures=METRIC_TITLES,
        fall_headings=falls.HEADINGS,
        fall_rows=list(falls.rows(scores)) if scores.headline.fall else [],
        comparisons=compare(scores),
        sensor_headings=sensors.HEADINGS,
        sensor_rows=list(sensors.rows(scores)),
        is_sensor_missing=sensors.is_any_missing(scores),
        calibration_error=calibration_error(scores.headline.reliability),
        charts=charts,
        timelines=timelines.values(),
        n_suspects=len(suspects),
        shown_suspects=illustrate(suspects, rated, signals),
        suspects_uri=f"data:text/csv;charset=utf-8;base64,{b64encode(table).decode()}",
    )
    figures = {f"{FIGURES}/{name}.svg": chart.svg for name, chart in (charts | timelines).items()}
    return {PAGE: text.encode(), MISLABELLED: table, **figures}
