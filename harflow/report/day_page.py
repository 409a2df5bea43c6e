"""The page of `harflow predict --report`: what happened in each recording, and when."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harflow.core.streams import FloatArray, Stream
from harflow.evaluation.segment_metrics import merge_adjacent
from harflow.report.charts import Chart
from harflow.report.overview import main_stream
from harflow.report.style import COLOURS, templates
from harflow.report.timelines import DARK, GREY, RED, Bars, Marks, as_clock, draw_timeline

_MAX_TIMELINES = 31
_MIN_SILENCE_S = 5  # Shorter gaps are lost packets, which the model's windows bridge.


@dataclass(frozen=True)
class Day:
    """One recording. Its `seconds` of each activity leave out the `silences`."""

    name: str
    duration_s: float
    seconds: pd.Series
    alarms: pd.DataFrame
    unfamiliar: pd.DataFrame
    unfamiliar_s: float
    silences: pd.DataFrame
    chart: Chart | None

    @property
    def silent_s(self) -> float:
        return float((self.silences["end_s"] - self.silences["start_s"]).sum())


def describe_day(rows: pd.DataFrame, streams: Sequence[Stream], earlier: Sequence[Day]) -> Day:
    """Draw a recording at once, so that its signal need not stay in memory. A clip is not drawn."""
    name, silences = rows["recording"].iloc[0], find_silences(streams)
    recorded_s = rows["end_s"] - rows["start_s"] - _overlap_s(rows, silences)
    heard = rows[recorded_s > 1e-6]
    unfamiliar = merge_adjacent(heard[heard["unfamiliar"]], "unfamiliar")
    alarms = rows[rows["alarm"]]
    chart = None
    if len(rows) > 1 and sum(bool(day.chart) for day in earlier) < _MAX_TIMELINES:
        bars = [
            Bars("activity", merge_adjacent(heard, "label"), 0.6, DARK),
            Bars("unfamiliar", unfamiliar.assign(value="(unfamiliar)"), 0.6, COLOURS[1]),
            Bars("no signal", silences.assign(value="(no signal)"), 0.6, GREY),
        ]
        marks = Marks("fall alarm", list(alarms[["start_s", "end_s"]].mean(axis=1)), RED)
        by_name = {stream.name: stream for stream in streams}
        stream = main_stream(by_name, by_name.__getitem__)
        chart = Chart(f"The activities of {name} over time", draw_timeline(stream, bars, [marks]))
    return Day(
        name=name,
        duration_s=rows["end_s"].max(),
        seconds=recorded_s.groupby(heard["label"]).sum().sort_values(ascending=False),
        alarms=alarms,
        unfamiliar=unfamiliar,
        unfamiliar_s=recorded_s[rows["unfamiliar"]].sum(),
        silences=silences,
        chart=chart,
    )


def render_days(days: Sequence[Day], errors: Sequence[str], model: str, has_alarm: bool) -> str:
    """`errors` tell of the recordings that could not be predicted."""
    page = templates().get_template("day.html")
    return page.render(days=days, errors=errors, model=model, has_alarm=has_alarm, clock=as_clock)


def find_silences(streams: Sequence[Stream]) -> pd.DataFrame:
    """Find the spans in which no stream has samples."""
    runs_s = sorted(
        (stream.time_s[run][0], stream.time_s[run][-1] + 1 / stream.rate_hz)
        for stream in streams
        for run in stream.runs()
    )
    starts_s, ends_s = np.array(runs_s).T
    gaps_s = np.column_stack([np.append(0, np.maximum.accumulate(ends_s)[:-1]), starts_s])
    is_long = np.diff(gaps_s).ravel() >= _MIN_SILENCE_S
    return pd.DataFrame(gaps_s[is_long], columns=["start_s", "end_s"])


def _overlap_s(rows: pd.DataFrame, spans: pd.DataFrame) -> FloatArray:
    """How much of each row lies within the spans, which are in order and apart."""
    edges_s = np.append(0, spans[["start_s", "end_s"]].to_numpy())
    is_inside = np.arange(len(edges_s) - 1) % 2
    elapsed_s = np.append(0, np.cumsum(np.diff(edges_s) * is_inside))
    at_start, at_end = (np.interp(rows[end], edges_s, elapsed_s) for end in ("start_s", "end_s"))
    return np.asarray(at_end - at_start)
