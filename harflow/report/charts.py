"""The report's charts of scores."""

from base64 import b64encode
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from harflow.evaluation.learning_curve import LearningCurve
from harflow.evaluation.results import ModelScores, Scores
from harflow.report.style import COLOURS, as_svg, styled


class Chart(NamedTuple):
    title: str
    svg: bytes

    @property
    def uri(self) -> str:
        return f"data:image/svg+xml;base64,{b64encode(self.svg).decode()}"


def draw_charts(scores: Scores, curve: LearningCurve | None) -> dict[str, Chart]:
    """Draw the headline model's charts, keyed by a name that can be used for a file."""
    model = scores.headline
    by_name = {"calibration": Chart("Accuracy against confidence", _calibration_svg(model))}
    if model.alarm_curve:
        by_name["alarms"] = Chart(
            "Sensitivity against false alarms an hour", _alarm_curve_svg(model)
        )
    if curve:
        by_name["learning_curve"] = Chart(
            "Accuracy against the number of training subjects", _learning_curve_svg(curve)
        )
    return by_name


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


def _learning_curve_svg(curve: LearningCurve) -> bytes:
    points = pd.DataFrame.from_dict(curve.points, "index", dtype=float)
    with styled():
        figure = Figure((6, 2.8), layout="constrained")
        axes = figure.subplots()
        axes.fill_between(
            points.index, points["accuracy_low"], points["accuracy_high"], alpha=0.2, linewidth=0
        )
        axes.plot(points["accuracy"], "o-", color=COLOURS[0], label="accuracy, with 95 % interval")
        axes.plot(points["macro_f1"], ".--", color=COLOURS[1], label="macro-F1")
        axes.set_xscale("log")
        axes.set_xticks(points.index, map(str, points.index))
        axes.minorticks_off()
        axes.set(xlabel="subjects in the training set", ylabel="score on unseen subjects")
        axes.grid(alpha=0.25)
        axes.legend(loc="lower right", frameon=False)
        return as_svg(figure)
