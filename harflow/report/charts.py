"""The report's charts of scores."""

import pandas as pd
from matplotlib.figure import Figure

from harflow.evaluation.scores import ModelScores
from harflow.report.style import COLOURS, as_uri, styled


def alarm_chart(model: ModelScores) -> str | None:
    """The most falls that a threshold finds within each rate of false alarms."""
    if not model.alarm_curve:
        return None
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
        return as_uri(figure)
