"""Sensitivity against false alarms, and the threshold that meets a target."""

import numpy as np
import pandas as pd
from scipy.special import expit

from harflow.core.settings import AlarmSettings
from harflow.core.streams import FloatArray
from harflow.evaluation.alarms import Timeline
from harflow.evaluation.metrics import Metrics, share

PROBABILITIES = expit(np.linspace(-5, 5, 41))
UNMET_TARGET = (
    "no threshold meets evaluate.alarm on the training subjects; the closest threshold is used"
)
_SENSITIVITY_SLACK = 0.01


def alarm_curve(timeline: Timeline, thresholds: FloatArray = PROBABILITIES) -> list[Metrics]:
    n_falls, hours = len(timeline.spans.falls), timeline.spans.exposure["hours"].sum()
    counts = map(timeline.count, thresholds)
    return [
        {
            "threshold": float(threshold),
            "sensitivity": share(n_found, n_falls),
            "false_alarms_per_hour": share(n_false, hours),
        }
        for threshold, (n_found, n_false) in zip(thresholds, counts, strict=True)
    ]


def choose_threshold(
    timeline: Timeline,
    settings: AlarmSettings,
    thresholds: FloatArray = PROBABILITIES,
    preferred: float | None = None,
) -> tuple[float, bool]:
    """Return the best threshold that meets the target, or else the nearest, and whether it does.

    Of equally good ones it takes the nearest to `preferred`, or else the middle, which leaves a new
    person room on both sides. To miss one fall in a hundred more counts as equally good, so that
    no odd fall sets the threshold.
    """
    points = pd.DataFrame(alarm_curve(timeline, thresholds), dtype=float).fillna(0)
    sensitivity, rate = points["sensitivity"], points["false_alarms_per_hour"]
    if settings.sensitivity is None:
        shortfall = np.maximum(rate - settings.false_alarms_per_hour, 0)
        cost, slack = -sensitivity, _SENSITIVITY_SLACK
    else:
        shortfall = np.maximum(settings.sensitivity - sensitivity, 0)
        cost, slack = rate, 0
    cost = cost[shortfall == shortfall.min()]
    best = thresholds[cost.index[cost <= cost.min() + slack]]
    chosen = len(best) // 2 if preferred is None else np.abs(best - preferred).argmin()
    return float(best[chosen]), bool(shortfall.min() == 0)
