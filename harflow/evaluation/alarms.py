"""Falls as events: how many are found, how late, and how often an alarm is false."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit

from harflow.core.settings import AlarmSettings
from harflow.core.streams import Array, FloatArray
from harflow.evaluation.metrics import Measures

THRESHOLDS = expit(np.linspace(-5, 5, 41))
# Otherwise one alarm that never ends would find a fall, and be false only once.
REPEAT_S = 60


@dataclass(frozen=True)
class Timeline:
    """One recording's `rows`, with `start_s`, `decided_s` and `probability` of a fall, and its truth."""

    rows: pd.DataFrame
    falls_s: FloatArray
    annotated_s: FloatArray


@dataclass
class AlarmCounts:
    falls: int = 0
    hours: float = 0.0
    false_alarms: int = 0
    unscored_alarms: int = 0
    delays_s: list[float] = field(default_factory=list)

    def measures(self) -> Measures:
        found = len(self.delays_s)
        return {
            "sensitivity": found / self.falls if self.falls else None,
            "false_alarms_per_hour": self.false_alarms / self.hours if self.hours else None,
            "delay_s": float(np.median(self.delays_s)) if found else None,
            "falls": self.falls,
            "missed": self.falls - found,
            "false_alarms": self.false_alarms,
            "unscored_alarms": self.unscored_alarms,
            "hours": self.hours,
        }


def timelines(
    rows: pd.DataFrame, annotations: pd.DataFrame, falls: Collection[str]
) -> list[Timeline]:
    """Of those recordings among the rows that are annotated."""
    truths = dict(iter(annotations.groupby("recording")))
    found = []
    for recording, own in rows[rows["recording"].isin(truths)].groupby("recording"):
        truth = truths[recording]
        spans_s = truth[["start_s", "end_s"]].to_numpy()
        recorded = spans_s[:, 0] < own["end_s"].max()
        spans_s = np.minimum(spans_s, own["end_s"].max())
        is_fall = truth["label"].isin(falls).to_numpy()
        found.append(Timeline(own, spans_s[is_fall & recorded], spans_s[recorded]))
    return found


def alarm_rows(start_s: FloatArray, above: Array) -> Array:
    """The rows that raise an alarm: the first of a run, and one each minute while it lasts."""
    rows = np.flatnonzero(above)
    begins = np.diff(rows, prepend=-2) > 1
    since_s = start_s[rows] - start_s[rows[begins]][np.cumsum(begins) - 1]
    return np.asarray(rows[begins | (np.diff(since_s // REPEAT_S, prepend=0) > 0)])


def count_alarms(
    lines: Sequence[Timeline], threshold: float | None, tolerance_s: float
) -> AlarmCounts:
    """Without a `threshold`, each row has its own `alarm_threshold`.

    An alarm matches the first fall within the tolerance that no other has matched. One that does
    not is false, unless its time is not annotated.
    """
    total = AlarmCounts()
    for line in lines:
        total.falls += len(line.falls_s)
        total.hours += float(np.diff(line.annotated_s).sum()) / 3600
        unmatched = np.ones(len(line.falls_s), bool)
        for span_s in _alarms(line.rows, threshold):
            if len(near := np.flatnonzero(unmatched & _meets(span_s, line.falls_s, tolerance_s))):
                unmatched[near[0]] = False
                total.delays_s.append(span_s[1] - float(line.falls_s[near[0], 0]))
            elif _meets(span_s, line.annotated_s, 0).any():
                total.false_alarms += 1
            else:
                total.unscored_alarms += 1
    return total


def _alarms(rows: pd.DataFrame, threshold: float | None) -> Iterator[tuple[float, float]]:
    """From the start of what raised each, to the moment when that was known."""
    least = rows["alarm_threshold"].to_numpy() if threshold is None else threshold
    start_s, decided_s = rows["start_s"].to_numpy(), rows["decided_s"].to_numpy()
    for row in alarm_rows(start_s, rows["probability"].to_numpy() >= least):
        yield float(start_s[row]), float(decided_s[row])


def _meets(span_s: tuple[float, float], others_s: FloatArray, tolerance_s: float) -> Array:
    return (span_s[0] < others_s[:, 1] + tolerance_s) & (span_s[1] > others_s[:, 0] - tolerance_s)


def curve(lines: Sequence[Timeline], tolerance_s: float) -> list[Measures]:
    """Sensitivity against false alarms, for each of `THRESHOLDS`."""
    points = (count_alarms(lines, each, tolerance_s).measures() for each in THRESHOLDS)
    return [
        {"threshold": float(threshold)}
        | {key: point[key] for key in ("sensitivity", "false_alarms_per_hour")}
        for threshold, point in zip(THRESHOLDS, points, strict=True)
    ]


def choose_threshold(lines: Sequence[Timeline], alarm: AlarmSettings) -> tuple[float, bool]:
    """The best threshold that meets the target, or else the nearest; and whether it meets it.

    Of equally good ones it takes the middle, which leaves a new person room on both sides.
    """
    points = pd.DataFrame(curve(lines, alarm.tolerance_s), dtype=float).fillna(0)
    found, rate = points["sensitivity"], points["false_alarms_per_hour"]
    if alarm.sensitivity is None:
        ranks = [np.maximum(rate - alarm.false_alarms_per_hour, 0), -found, rate]
    else:
        ranks = [np.maximum(alarm.sensitivity - found, 0), rate, -found]
    keys = list(zip(*ranks, strict=True))
    best = [index for index, key in enumerate(keys) if key == min(keys)]
    return float(THRESHOLDS[best[len(best) // 2]]), bool(min(keys)[0] == 0)
