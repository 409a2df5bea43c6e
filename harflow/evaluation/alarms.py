"""Falls as events: how many are found, how late, and how often an alarm is false."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit

from harflow.core.settings import AlarmSettings
from harflow.core.streams import Array, FloatArray
from harflow.evaluation.metrics import Metrics

THRESHOLDS = expit(np.linspace(-5, 5, 41))
# Otherwise one alarm that never ends would find a fall, and be false only once.
REPEAT_S = 60


@dataclass(frozen=True)
class Timeline:
    """One recording's predictions, with the spans of its true falls and of its annotated time.

    `rows` have `start_s`, `decided_s` and the `probability` of a fall.
    """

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

    def measures(self) -> Metrics:
        detected = len(self.delays_s)
        return {
            "sensitivity": detected / self.falls if self.falls else None,
            "false_alarms_per_hour": self.false_alarms / self.hours if self.hours else None,
            "delay_s": float(np.median(self.delays_s)) if detected else None,
            "falls": self.falls,
            "missed": self.falls - detected,
            "false_alarms": self.false_alarms,
            "unscored_alarms": self.unscored_alarms,
            "hours": self.hours,
        }


def build_timelines(
    rows: pd.DataFrame, annotations: pd.DataFrame, fall_labels: Collection[str]
) -> list[Timeline]:
    """Build a timeline for each annotated recording among the rows."""
    by_recording = dict(iter(annotations.groupby("recording")))
    result = []
    for recording, recording_rows in rows[rows["recording"].isin(by_recording)].groupby(
        "recording"
    ):
        truth = by_recording[recording]
        spans_s = truth[["start_s", "end_s"]].to_numpy()
        recorded = spans_s[:, 0] < recording_rows["end_s"].max()
        spans_s = np.minimum(spans_s, recording_rows["end_s"].max())
        is_fall = truth["label"].isin(fall_labels).to_numpy()
        result.append(Timeline(recording_rows, spans_s[is_fall & recorded], spans_s[recorded]))
    return result


def alarm_rows(start_s: FloatArray, above_threshold: Array) -> Array:
    """The rows that raise an alarm: the first of a run, and one each minute while it lasts."""
    rows = np.flatnonzero(above_threshold)
    starts_run = np.diff(rows, prepend=-2) > 1
    run_age_s = start_s[rows] - start_s[rows[starts_run]][np.cumsum(starts_run) - 1]
    return np.asarray(rows[starts_run | (np.diff(run_age_s // REPEAT_S, prepend=0) > 0)])


def count_alarms(
    timelines: Sequence[Timeline], threshold: float | None, tolerance_s: float
) -> AlarmCounts:
    """Match alarms to falls, and count the detected, the false and the unscored.

    An alarm matches the first fall within the tolerance that no other has matched. One that does
    not is false, unless its time is not annotated. Without a `threshold`, each row's
    `alarm_threshold` is used.
    """
    counts = AlarmCounts()
    for timeline in timelines:
        counts.falls += len(timeline.falls_s)
        counts.hours += float(np.diff(timeline.annotated_s).sum()) / 3600
        unmatched = np.ones(len(timeline.falls_s), bool)
        for span_s in _alarm_spans(timeline.rows, threshold):
            matches = np.flatnonzero(unmatched & _overlaps(span_s, timeline.falls_s, tolerance_s))
            if len(matches):
                unmatched[matches[0]] = False
                counts.delays_s.append(span_s[1] - float(timeline.falls_s[matches[0], 0]))
            elif _overlaps(span_s, timeline.annotated_s, 0).any():
                counts.false_alarms += 1
            else:
                counts.unscored_alarms += 1
    return counts


def _alarm_spans(rows: pd.DataFrame, threshold: float | None) -> Iterator[tuple[float, float]]:
    """Yield each alarm's span, from the start of the row that raised it to when it was decided."""
    thresholds = rows["alarm_threshold"].to_numpy() if threshold is None else threshold
    start_s, decided_s = rows["start_s"].to_numpy(), rows["decided_s"].to_numpy()
    for row in alarm_rows(start_s, rows["probability"].to_numpy() >= thresholds):
        yield float(start_s[row]), float(decided_s[row])


def _overlaps(span_s: tuple[float, float], others_s: FloatArray, tolerance_s: float) -> Array:
    return (span_s[0] < others_s[:, 1] + tolerance_s) & (span_s[1] > others_s[:, 0] - tolerance_s)


def alarm_curve(timelines: Sequence[Timeline], tolerance_s: float) -> list[Metrics]:
    """Sensitivity against false alarms, for each of `THRESHOLDS`."""
    points = (
        count_alarms(timelines, threshold, tolerance_s).measures() for threshold in THRESHOLDS
    )
    return [
        {"threshold": float(threshold)}
        | {key: point[key] for key in ("sensitivity", "false_alarms_per_hour")}
        for threshold, point in zip(THRESHOLDS, points, strict=True)
    ]


def choose_threshold(timelines: Sequence[Timeline], settings: AlarmSettings) -> tuple[float, bool]:
    """Return the best threshold that meets the target, or else the nearest, and whether it does.

    Of equally good ones it takes the middle, which leaves a new person room on both sides.
    """
    points = pd.DataFrame(alarm_curve(timelines, settings.tolerance_s), dtype=float).fillna(0)
    sensitivity = points["sensitivity"]
    false_alarm_rate = points["false_alarms_per_hour"]
    if settings.sensitivity is None:
        criteria = [
            np.maximum(false_alarm_rate - settings.false_alarms_per_hour, 0),
            -sensitivity,
            false_alarm_rate,
        ]
    else:
        criteria = [
            np.maximum(settings.sensitivity - sensitivity, 0),
            false_alarm_rate,
            -sensitivity,
        ]
    costs = list(zip(*criteria, strict=True))
    best = [index for index, cost in enumerate(costs) if cost == min(costs)]
    return float(THRESHOLDS[best[len(best) // 2]]), bool(min(costs)[0] == 0)
