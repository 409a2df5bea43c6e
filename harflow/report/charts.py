"""The report's charts of scores."""

from base64 import b64encode
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from harflow.evaluation.results import ModelScores, Scores
from harflow.evaluation.segment_metrics import runs
from harflow.report.style import COLOURS, as_svg, styled


class Chart(NamedTuple):
    title: str
    svg: bytes

    @property
    def uri(self) -> str:
        return f"data:image/svg+xml;base64,{b64encode(self.svg).decode()}"


def charts(scores: Scores, rows: pd.DataFrame) -> dict[str, Chart]:
    """Of the headline model and its predictions, by a name that is fit for a file."""
    model = scores.headline
    found = {"calibration": Chart("Accuracy against confidence", _calibration(model))}
    if model.alarm_curve:
        found["alarms"] = Chart("Sensitivity against false alarms an hour", _alarms(model))
    return found | {f"timeline_{at}": each for at, each in enumerate(_timelines(rows), start=1)}


def _calibration(model: ModelScores) -> bytes:
    bins = pd.DataFrame(model.reliability, columns=["confidence", "accuracy", "share"])
    with styled():
        figure = Figure((3.6, 3.2), layout="constrained")
        axes = figure.subplots()
        axes.plot([0, 1], [0, 1], color="#b0b6be", linewidth=1, zorder=0)
        sizes = 4 + 400 * bins["share"]
        axes.scatter(bins["confidence"], bins["accuracy"], sizes, COLOURS[0], clip_on=False)
        axes.set(xlabel="probability", ylabel="accuracy", xlim=(0, 1.05), ylim=(0, 1.05))
        return as_svg(figure)


def _alarms(model: ModelScores) -> bytes:
    """The most falls that a threshold finds within each rate of false alarms."""
    points = pd.DataFrame(model.alarm_curve).sort_values(["false_alarms_per_hour", "sensitivity"])
    rates, found = points["false_alarms_per_hour"], points["sensitivity"].cummax()
    chosen = [model.fall["false_alarms_per_hour"] or 0], [model.fall["sensitivity"] or 0]
    with styled():
        figure = Figure((6, 2.8), layout="constrained")
        axes = figure.subplots()
        axes.step(rates, found, where="post", color=COLOURS[0], marker=".", clip_on=False)
        axes.plot(*chosen, "o", color=COLOURS[5], markersize=9, clip_on=False)
        axes.set_xscale("symlog", linthresh=1)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="false alarms an hour", ylabel="sensitivity", ylim=(0, 1.03))
        axes.set_xlim(0, max(1, 1.2 * rates.max()))
        axes.grid(alpha=0.25)
        return as_svg(figure)


def _timelines(rows: pd.DataFrame) -> list[Chart]:
    """One model's worst, middling and best continuous recording."""
    rows = rows[rows["recording"].duplicated(keep=False)]
    scored = rows[rows["label"].notna()]
    seconds = scored["end_s"] - scored["start_s"]
    right = (seconds * (scored["label"] == scored["predicted"])).groupby(scored["recording"]).sum()
    ranked = (right / seconds.groupby(scored["recording"]).sum()).sort_values(kind="stable")
    shown = ranked.iloc[sorted({0, len(ranked) // 2, len(ranked) - 1})] if len(ranked) else ranked
    return [
        Chart(f"{name}: accuracy {accuracy:.3f}", _timeline(rows[rows["recording"] == name]))
        for name, accuracy in shown.items()
    ]


def _timeline(rows: pd.DataFrame) -> bytes:
    """Each class has a line of its own, so that no colour has to name it."""
    classes = sorted({*rows["label"].dropna(), *rows["predicted"]})
    known, right = rows["label"].notna(), rows["label"] == rows["predicted"]
    layers = [
        (rows[known], "label", 0.85, "#b9d6ee"),
        (rows[~known], "predicted", 0.3, "#b0b6be"),
        (rows[right], "predicted", 0.3, "#14365c"),
        (rows[known & ~right], "predicted", 0.45, COLOURS[5]),
    ]
    with styled():
        figure = Figure((10, 0.7 + 0.2 * len(classes)), layout="constrained")
        axes = figure.subplots()
        for own, column, height, colour in layers:
            for label, spans in runs(own, column).groupby("value"):
                bars = list(zip(spans["start_s"], spans["end_s"] - spans["start_s"], strict=True))
                line = classes.index(label) - height / 2, height
                axes.broken_barh(bars, line, color=colour, linewidth=0.3)
        axes.set_yticks(range(len(classes)), [label[:30] for label in classes])
        axes.set(xlabel="time (s)", xlim=(0, rows["end_s"].max()), ylim=(len(classes) - 0.4, -0.6))
        return as_svg(figure)
