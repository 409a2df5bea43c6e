"""Labels and alarms over time, under the signal that they were made from."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from harflow.core.labels import FALL
from harflow.core.streams import Stream
from harflow.core.wording import counted
from harflow.evaluation.alarms import FALSE, FOUND, UNSCORED
from harflow.evaluation.metrics import accuracy_by_recording
from harflow.evaluation.segment_metrics import merge_adjacent
from harflow.report.charts import Chart
from harflow.report.overview import Signals, overview
from harflow.report.pictures import draw_panel
from harflow.report.style import COLOURS, as_svg, styled

DARK, GREY, PALE, RED = "#14365c", "#b0b6be", "#b9d6ee", "#b00020"
_ALARM_STYLES = {
    FOUND: ("alarm at a fall", COLOURS[2]),
    FALSE: ("false alarm", RED),
    UNSCORED: ("alarm, not scored", GREY),
}
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 86400)


class Bars(NamedTuple):
    """Spans of time, each in the lane that its `value` names. `height` is a share of the lane."""

    title: str
    spans: pd.DataFrame
    height: float
    colour: str


class Marks(NamedTuple):
    title: str
    times_s: Sequence[float]
    colour: str


def scored_timelines(
    rows: pd.DataFrame, alarms: pd.DataFrame, signals: Signals
) -> dict[str, Chart]:
    """Chart the best, a typical and the worst continuous recording, under names for files."""
    rows = rows[rows["recording"].duplicated(keep=False)]
    charts = {}
    for rank, name, score in _pick_recordings(rows, alarms):
        own_rows, own_alarms = (table[table["recording"] == name] for table in (rows, alarms))
        svg = draw_timeline(signals.main(name), _scored_bars(own_rows), _scored_marks(own_alarms))
        title = f"The {rank} recording, {name}: {score}"
        charts[f"timeline_{rank}"] = Chart(title, svg)
    return charts


def draw_timeline(stream: Stream, bars: Sequence[Bars], marks: Sequence[Marks]) -> bytes:
    """Give each class a lane rather than a colour, so that any number of them can be told apart."""
    lanes = list(dict.fromkeys(name for layer in bars for name in sorted(layer.spans["value"])))
    end_s = max(layer.spans["end_s"].max() for layer in bars if len(layer.spans))
    lanes_height = 0.15 + 0.2 * len(lanes)
    with styled():
        figure = Figure((10, 2.5 + lanes_height), layout="constrained")
        signal, labels = figure.subplots(2, sharex=True, height_ratios=[1.3, lanes_height])
        draw_panel(overview(stream), signal, has_colour_bar=False)
        signal.tick_params(labelbottom=False)
        for curve in signal.lines:
            curve.set_rasterized(True)
        _draw_bars(labels, bars, {name: lane for lane, name in enumerate(lanes)})
        for title, times_s, colour in filter(lambda group: len(group.times_s), marks):
            top = np.ones(len(times_s))
            style = {"color": colour, "clip_on": False, "transform": labels.get_xaxis_transform()}
            labels.vlines(times_s, 0, 1, linewidth=0.8, **style)
            labels.plot(times_s, top, "v", label=title, **style)
        _label_time(labels, end_s)
        figure.legend(
            *labels.get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False
        )
        return as_svg(figure)


def as_clock(seconds: float) -> str:
    """Write a time since the start, as m:ss or h:mm:ss."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def alarm_times_s(alarms: pd.DataFrame) -> pd.Series:
    """A detector knows the moment of the impact. Any other alarm stands at its row's start."""
    return alarms.reindex(columns=["peak_s"])["peak_s"].fillna(alarms["start_s"])


def _pick_recordings(rows: pd.DataFrame, alarms: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Yield a rank, its recording and that one's score.

    Almost all time is free of falls, so a model of falls goes by its alarms before its accuracy.
    """
    accuracies = accuracy_by_recording(rows).sort_values(kind="stable")
    if accuracies.empty:
        return
    scores = accuracies.map("accuracy {:.3f}".format)
    if "activity" in rows:
        falls = merge_adjacent(rows[rows["label"] == FALL], "label")
        tables = falls, alarms[alarms["outcome"] == FOUND], alarms[alarms["outcome"] == FALSE]
        n_falls, n_found, n_false = (
            table["recording"].value_counts().reindex(scores.index, fill_value=0)
            for table in tables
        )
        n_missed = (n_falls - n_found).clip(lower=0)
        names = (n_missed + n_false).sort_values(ascending=False, kind="stable").index
        missed = n_missed.map(lambda count: counted(count, "missed fall"))
        false = n_false.map(lambda count: counted(count, "false alarm"))
        scores = (missed + ", " + false)[names]
    positions = {"best": -1, "typical": len(scores) // 2, "worst": 0}
    for rank in {1: ["typical"], 2: ["best", "worst"]}.get(len(scores), list(positions)):
        yield rank, scores.index[positions[rank]], scores.iloc[positions[rank]]


def _scored_bars(rows: pd.DataFrame) -> list[Bars]:
    is_labelled = rows["label"].notna()
    is_right = rows["label"] == rows["predicted"]
    layers = [
        ("truth", is_labelled, "label", 0.85, PALE),
        ("right prediction", is_right, "predicted", 0.3, DARK),
        ("wrong prediction", is_labelled & ~is_right, "predicted", 0.45, COLOURS[5]),
        ("prediction, not annotated", ~is_labelled, "predicted", 0.3, GREY),
    ]
    return [
        Bars(title, merge_adjacent(rows[which], column), height, colour)
        for title, which, column, height, colour in layers
    ]


def _scored_marks(alarms: pd.DataFrame) -> list[Marks]:
    times_s = alarm_times_s(alarms)
    return [
        Marks(title, list(times_s[alarms["outcome"] == outcome]), colour)
        for outcome, (title, colour) in _ALARM_STYLES.items()
    ]


def _draw_bars(axes: Axes, bars: Sequence[Bars], lanes: Mapping[str, int]) -> None:
    """A day has thousands of bars, which take far less room as pixels."""
    for title, spans, height, colour in bars:
        for number, (name, in_lane) in enumerate(spans.groupby("value")):
            axes.broken_barh(
                list(zip(in_lane["start_s"], in_lane["end_s"] - in_lane["start_s"], strict=True)),
                (lanes[name] - height / 2, height),
                color=colour,
                linewidth=0.3,
                label=None if number else title,
                rasterized=len(spans) > 500,
            )
    axes.set_yticks(range(len(lanes)), [name[:30] for name in lanes])
    axes.set_ylim(len(lanes) - 0.4, -0.8)


def _label_time(axes: Axes, end_s: float) -> None:
    step_s = next((step for step in _TICK_STEPS_S if end_s / step <= 10), round(end_s / 10))
    axes.xaxis.set_major_locator(MultipleLocator(step_s))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: as_clock(seconds)))
    unit = "h:mm:ss" if end_s >= 3600 else "m:ss"
    axes.set(xlabel=f"time from the start ({unit})", xlim=(0, end_s))
