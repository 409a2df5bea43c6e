"""The report's charts of scores."""

from base64 import b64encode
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from harflow.evaluation.results import ModelScores, Scores
from harflow.evaluation.segment_metrics import merge_adjacent
from harflow.report.style import COLOURS, as_svg, styled


class Chart(NamedTuple):
    title: str
    svg: bytes

    @property
    def uri(self) -> str:
        return f"data:image/svg+xml;base64,{b64encode(self.svg).decode()}"


def draw_charts(scores: Scores, rows: pd.DataFrame) -> dict[str, Chart]:
    """Draw the headline model's charts, keyed by a name that can be used for a file."""
    model = scores.headline
    by_name = {"calibration": Chart("Accuracy against confidence", _calibration_svg(model))}
    if model.alarm_curve:
        by_name["alarms"] = Chart(
            "Sensitivity against false alarms an hour", _alarm_curve_svg(model)
        )
    return by_name | {
        f"timeline_{number}": chart for number, chart in enumerate(_timeline_charts(rows), start=1)
    }


def _calibration_svg(model: ModelScores) -> bytes:
    bins = pd.DataFrame(model.reliability, columns=["confidence", "accuracy", "share"], dtype=float)
    with styled():
        figure = Figure((3.6, 3.2), layout="constrained")
        axes = figure.subplots()
        axes.plot([0, 1], [0, 1], color="#b0b6be", linewidth=1, zorder=0)
        sizes = 4 + 400 * bins["share"]
        axes.scatter(bins["confidence"], bins["accuracy"], sizes, COLOURS[0], clip_on=False)
        axes.set(xlabel="probability", ylabel="accuracy", xlim=(0, 1.05), ylim=(0, 1.05))
        return as_svg(figure)


def _alarm_curve_svg(model: ModelScores) -> bytes:
    """Plot the best sensitivity that any threshold reaches within each false alarm rate."""
    points = pd.DataFrame(model.alarm_curve).sort_values(["false_alarms_per_hour", "sensitivity"])
    rates = points["false_alarms_per_hour"]
    sensitivity = points["sensitivity"].cummax()
    operating_point = [model.fall["false_alarms_per_hour"] or 0], [model.fall["sensitivity"] or 0]
    with styled():
        figure = Figure((6, 2.8), layout="constrained")
        axes = figure.subplots()
        axes.step(rates, sensitivity, where="post", color=COLOURS[0], marker=".", clip_on=False)
        axes.plot(*operating_point, "o", color=COLOURS[5], markersize=9, clip_on=False)
        axes.set_xscale("symlog", linthresh=1)
        axes.set_xticks([0, 0.25, 0.5, 1, *np.outer([1, 10, 100, 1000], [2, 5, 10]).ravel()])
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="false alarms an hour", ylabel="sensitivity", ylim=(0, 1.03))
        axes.set_xlim(0, max(1, 1.2 * rates.max()))
        axes.grid(alpha=0.25)
        return as_svg(figure)


def _timeline_charts(rows: pd.DataFrame) -> list[Chart]:
    """Chart one model's worst, median and best continuous recording."""
    rows = rows[rows["recording"].duplicated(keep=False)]
    scored = rows[rows["label"].notna()]
    duration_s = scored["end_s"] - scored["start_s"]
    is_correct = scored["label"] == scored["predicted"]
    correct_s = (duration_s * is_correct).groupby(scored["recording"]).sum()
    total_s = duration_s.groupby(scored["recording"]).sum()
    ranked = (correct_s / total_s).sort_values(kind="stable")
    shown = ranked.iloc[sorted({0, len(ranked) // 2, len(ranked) - 1})] if len(ranked) else ranked
    return [
        Chart(f"{name}: accuracy {accuracy:.3f}", _timeline_svg(rows[rows["recording"] == name]))
        for name, accuracy in shown.items()
    ]


def _timeline_svg(rows: pd.DataFrame) -> bytes:
    """Plot true and predicted labels over time, with a row for each class instead of a colour."""
    classes = sorted({*rows["label"].dropna(), *rows["predicted"]})
    labelled = rows["label"].notna()
    correct = rows["label"] == rows["predicted"]
    layers = [
        (rows[labelled], "label", 0.85, "#b9d6ee"),
        (rows[~labelled], "predicted", 0.3, "#b0b6be"),
        (rows[correct], "predicted", 0.3, "#14365c"),
        (rows[labelled & ~correct], "predicted", 0.45, COLOURS[5]),
    ]
    with styled():
        figure = Figure((10, 0.7 + 0.2 * len(classes)), layout="constrained")
        axes = figure.subplots()
        for layer_rows, column, height, colour in layers:
            for label, spans in merge_adjacent(layer_rows, column).groupby("value"):
                bars = list(zip(spans["start_s"], spans["end_s"] - spans["start_s"], strict=True))
                y_range = classes.index(label) - height / 2, height
                axes.broken_barh(bars, y_range, color=colour, linewidth=0.3)
        axes.set_yticks(range(len(classes)), [label[:30] for label in classes])
        axes.set(xlabel="time (s)", xlim=(0, rows["end_s"].max()), ylim=(len(classes) - 0.4, -0.6))
        return as_svg(figure)
