"""How many falls the alarms find, how late, and how often an alarm is false."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.stats import gamma

from harflow.core.labels import FALL, OTHER, binarise_falls
from harflow.evaluation.alarms import FALSE, FOUND, UNSCORED, Timeline
from harflow.evaluation.annotations import containing_span
from harflow.evaluation.ground_truth import FallSpans, GroundTruth
from harflow.evaluation.metrics import Confusion, Metrics, share


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact 95 % interval of the expected number of events (Garwood 1936)."""
    return float(gamma.ppf(0.025, count)) if count else 0.0, float(gamma.ppf(0.975, count + 1))


def event_metrics(alarms: pd.DataFrame, spans: FallSpans) -> Metrics:
    n_falls, hours = len(spans.falls), float(spans.exposure["hours"].sum())
    n_found = int(np.sum(alarms["outcome"] == FOUND))
    false_alarms = alarms[alarms["outcome"] == FALSE]
    fewest, most = poisson_interval(len(false_alarms))
    other_clips = spans.exposure["recording"][spans.exposure["is_clip"]]
    delays_s = alarms["delay_s"].dropna()
    return {
        "sensitivity": share(n_found, n_falls),
        "falls": n_falls,
        "missed": n_falls - n_found,
        "delay_s": float(delays_s.median()) if len(delays_s) else None,
        "false_alarms_per_hour": share(len(false_alarms), hours),
        "false_alarms_per_hour_low": share(fewest, hours),
        "false_alarms_per_hour_high": share(most, hours),
        "false_alarms": len(false_alarms),
        "hours": hours,
        "unscored_alarms": int(np.sum(alarms["outcome"] == UNSCORED)),
        "other_clips": len(other_clips),
        "other_clips_alarmed": int(other_clips.isin(false_alarms["recording"]).sum()),
    }


def stream_metrics(
    fall_scores: pd.DataFrame, spans: FallSpans, tolerance_s: float
) -> dict[str, Metrics]:
    """Score each of a detector's streams alone, on the recordings that have it."""
    by_stream = {}
    for stream, rows in fall_scores.groupby("stream") if "stream" in fall_scores else []:
        alone = rows.assign(is_fall=rows["is_fall_alone"], reported_s=rows["reported_alone_s"])
        timeline = Timeline(alone, spans, tolerance_s)
        by_stream[stream] = event_metrics(timeline.alarms(), timeline.spans)
    return by_stream


def as_falls(
    predictions: pd.DataFrame, alarms: pd.DataFrame, detected: Collection[str], truth: GroundTruth
) -> pd.DataFrame:
    """Make labels and predictions fall or other.

    A clip goes by its alarms, and so does the time of the recordings that a detector watched.
    """
    recordings = predictions["recording"]
    middles = predictions[["recording"]].assign(
        time_s=predictions[["start_s", "end_s"]].mean(axis=1)
    )
    is_fall = np.select(
        [~recordings.isin(truth.continuous), recordings.isin(detected)],
        [recordings.isin(alarms["recording"]), containing_span(middles, "time_s", alarms) >= 0],
        predictions["predicted"].isin(truth.fall_labels),
    )
    rows = binarise_falls(predictions, truth.fall_labels)
    activities = predictions.get("activity", predictions["label"])
    return rows.assign(predicted=np.where(is_fall, FALL, OTHER), activity=activities)


def binary_metrics(rows: pd.DataFrame, by_time: bool) -> Metrics:
    return Confusion.from_predictions(rows, by_time).falls([FALL])


def false_fall_rates(rows: pd.DataFrame, by_time: bool) -> dict[str, float]:
    """The share of each other activity that was taken for a fall, largest first."""
    others = rows[rows["label"] == OTHER]
    weights = others["end_s"] - others["start_s"] if by_time else pd.Series(1, others.index)
    false_falls = weights * (others["predicted"] == FALL)
    rates = false_falls.groupby(others["activity"]).sum()
    rates /= weights.groupby(others["activity"]).sum()
    return dict(rates[rates > 0].sort_values(ascending=False, kind="stable").items())
