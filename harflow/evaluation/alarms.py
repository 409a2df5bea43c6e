"""Falls as events: which rows raise an alarm, and which fall each alarm stands for.

A model's evidence is a table of fall scores, with a row for each window, frame or candidate. Each
has its `recording`, `start_s` and `end_s`, the `probability` of a fall, and whether that `is_fall`.
The samples for it have come by `decided_s`, and `watch` would print it at `reported_s`.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from harflow.core.streams import Array, FloatArray
from harflow.evaluation.ground_truth import FallSpans

# Otherwise one alarm that never ends would find a fall, and be false only once.
REPEAT_S = 60
# Rows that are no further apart than this touch.
TOUCHING_S = 1e-3
FOUND, FALSE, UNSCORED = "found", "false", "unscored"


def label_fall_scores(
    predictions: pd.DataFrame, fall_labels: Collection[str], look_ahead_s: float = 0
) -> pd.DataFrame:
    """Take the fall scores from predicted labels. Without an `alarm_threshold`, a label decides."""
    columns = [f"p_{label}" for label in fall_labels]
    probability = predictions.reindex(columns=columns).sum(axis=1)
    if "alarm_threshold" in predictions:
        is_fall = probability >= predictions["alarm_threshold"]
    else:
        is_fall = predictions["predicted"].isin(fall_labels)
    decided_s = predictions.filter(["end_s", "decided_s"]).max(axis=1)
    return predictions[["recording", "start_s", "end_s"]].assign(
        decided_s=decided_s,
        reported_s=np.maximum(predictions["end_s"] + look_ahead_s, decided_s),
        probability=probability,
        is_fall=is_fall,
    )


def alarm_rows(start_s: FloatArray, end_s: FloatArray, is_fall: Array) -> Array:
    """The rows that raise an alarm: the first of a run, and one each minute while it lasts.

    A run is made of falls that touch or overlap.
    """
    rows = np.flatnonzero(is_fall)
    starts_run = start_s[rows] > np.append(-np.inf, end_s[rows])[:-1] + TOUCHING_S
    run_age_s = start_s[rows] - start_s[rows[starts_run]][np.cumsum(starts_run) - 1]
    minutes = (run_age_s + TOUCHING_S) // REPEAT_S
    return np.asarray(rows[starts_run | (np.diff(minutes, prepend=0) > 0)])


class Timeline:
    """Fall scores beside the truth, with the recordings laid end to end on one clock.

    An alarm matches the first fall within the tolerance that no other has matched, and that began
    before it was reported. One that does not is false, unless its time is not known to be quiet.
    """

    def __init__(self, scores: pd.DataFrame, spans: FallSpans, tolerance_s: float) -> None:
        self.scores = scores.sort_values(["recording", "start_s"], kind="stable", ignore_index=True)
        self.spans = spans.only(scores["recording"])
        falls, exposure = self.spans.falls, self.spans.exposure
        times_s = [scores["reported_s"], falls["end_s"], exposure["end_s"]]
        stride_s = np.ceil(np.concatenate([[0], *times_s]).max() + tolerance_s + 1)
        recordings = pd.Index(self.scores["recording"].unique())

        def clock(table: pd.DataFrame, column: str, shift_s: float = 0) -> FloatArray:
            origins_s = stride_s * recordings.get_indexer(table["recording"])
            return np.asarray(origins_s + (table[column].to_numpy(float) + shift_s))

        start_s, decided_s = clock(self.scores, "start_s"), clock(self.scores, "decided_s")
        self._start_s, self._end_s = start_s, clock(self.scores, "end_s")
        # Each row may match the falls from its first up to its stop.
        self._first = np.searchsorted(clock(falls, "end_s", tolerance_s), start_s, "right")
        self._stop = np.minimum(
            np.searchsorted(clock(falls, "start_s", -tolerance_s), decided_s),
            np.searchsorted(clock(falls, "start_s"), clock(self.scores, "reported_s"), "right"),
        )
        n_ended = np.searchsorted(clock(exposure, "end_s"), start_s, "right")
        self._is_exposed = np.searchsorted(clock(exposure, "start_s"), decided_s) > n_ended

    def alarms(self) -> pd.DataFrame:
        """The rows that raise an alarm, each with its `outcome` and, if it found a fall, `delay_s`.

        A clip does not tell when its fall began, so there the delay counts from the impact.
        """
        rows, matches = self._match(self.scores["is_fall"].to_numpy(bool))
        alarms = self.scores.iloc[rows].drop(columns="is_fall").reset_index(drop=True)
        falls = self.spans.falls.reset_index(drop=True).reindex(matches).set_index(alarms.index)
        began_s = falls["start_s"].mask(falls["is_clip"].eq(True), alarms.get("peak_s", np.nan))
        outcomes = np.select([matches >= 0, self._is_exposed[rows]], [FOUND, FALSE], UNSCORED)
        return alarms.assign(outcome=outcomes, delay_s=(alarms["reported_s"] - began_s).round(6))

    def count(self, threshold: float) -> tuple[int, int]:
        """Count the falls that this threshold would find, and its false alarms."""
        rows, matches = self._match(self.scores["probability"].to_numpy() >= threshold)
        return int(np.sum(matches >= 0)), int(np.sum(self._is_exposed[rows][matches < 0]))

    def _match(self, is_fall: Array) -> tuple[Array, Array]:
        """Return the rows that raise an alarm, and the fall that each matches, or -1."""
        rows = alarm_rows(self._start_s, self._end_s, is_fall)
        first, stop = self._first[rows], self._stop[rows]
        matches = np.full(len(rows), -1)
        next_fall = 0
        for alarm in np.flatnonzero(first < stop):
            fall = max(first[alarm], next_fall)
            if fall < stop[alarm]:
                matches[alarm] = fall
                next_fall = fall + 1
        return rows, matches
