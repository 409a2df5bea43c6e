"""Segment-level metrics, which penalise a model whose predictions flicker."""

import numpy as np
import pandas as pd

from harflow.evaluation.metrics import Metrics

_IOU_THRESHOLD = 0.5


def merge_adjacent(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Merge adjacent rows of a recording that have the same value in `column` into segments."""
    same_as_previous = (rows[[column, "recording"]] == rows[[column, "recording"]].shift()).all(
        axis=1
    )
    is_first = ~(same_as_previous & (rows["start_s"] == rows["end_s"].shift())).to_numpy()
    segments = rows.loc[is_first, ["recording", "start_s", column]]
    segments = segments.rename(columns={column: "value"})
    return segments.assign(end_s=rows["end_s"].to_numpy()[np.roll(is_first, -1)])


def segment_scores(rows: pd.DataFrame) -> Metrics:
    """The segment F1, and the number of predicted segments per true one, over annotated time.

    A predicted segment is correct if its intersection over union with a true one is above a half.
    No two can match the same one, so the F1 is that of Lea et al. (2017).
    """
    rows = rows[rows["label"].notna()].reset_index(drop=True)
    true, predicted = merge_adjacent(rows, "label"), merge_adjacent(rows, "predicted")
    # The true and the predicted segment that contain each correctly predicted row.
    correct_rows = rows.index[rows["label"] == rows["predicted"]]
    true_matches, predicted_matches = (
        segments.iloc[np.searchsorted(segments.index, correct_rows, side="right") - 1]
        for segments in (true, predicted)
    )
    starts_s = np.array([true_matches["start_s"], predicted_matches["start_s"]])
    ends_s = np.array([true_matches["end_s"], predicted_matches["end_s"]])
    intersection_s = ends_s.min(axis=0) - starts_s.max(axis=0)
    union_s = ends_s.max(axis=0) - starts_s.min(axis=0)
    true_positives = len(set(true_matches.index[intersection_s / union_s > _IOU_THRESHOLD]))
    return {
        "f1": 2 * true_positives / (len(true) + len(predicted)),
        "per_true": len(predicted) / len(true),
    }
