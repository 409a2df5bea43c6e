"""The report's charts of scores."""

import pandas as pd
from matplotlib.figure import Figure

from harflow.evaluation.scores import ModelScores
from harflow.evaluation.segments import runs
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


def timeline_charts(rows: pd.DataFrame) -> dict[str, str]:
    """One model's worst, middling and best continuous recording, by their captions."""
    rows = rows[rows["recording"].duplicated(keep=False)]
    scored = rows[rows["label"].notna()]
    seconds = scored["end_s"] - scored["start_s"]
    right = (seconds * (scored["label"] == scored["predicted"])).groupby(scored["recording"]).sum()
    ranked = (right / seconds.groupby(scored["recording"]).sum()).sort_values(kind="stable")
    shown = ranked.iloc[sorted({0, len(ranked) // 2, len(ranked) - 1})] if len(ranked) else ranked
    return {
        f"{name}: accuracy {accuracy:.3f}": _timeline(rows[rows["recording"] == name])
        for name, accuracy in shown.items()
    }


def _timeline(rows: pd.DataFrame) -> str:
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
        return as_uri(figure)
