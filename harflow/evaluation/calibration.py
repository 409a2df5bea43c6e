"""Calibration: whether a model's probabilities match how often it is right."""

import numpy as np
import pandas as pd

_BINS = 15


def reliability(rows: pd.DataFrame, by_time: bool) -> list[dict[str, float]]:
    """The mean confidence, accuracy and share of the data in each occupied confidence bin."""
    rows = rows[rows["label"].notna()]
    confidence = np.nan_to_num(rows.filter(regex="^p_").max(axis=1).to_numpy())
    weights = (rows["end_s"] - rows["start_s"]).to_numpy() if by_time else np.ones(len(rows))
    bins = np.minimum(confidence * _BINS, _BINS - 1).astype(int)
    correct = (rows["label"] == rows["predicted"]).to_numpy()
    sums = (np.bincount(bins, weights * values) for values in (confidence, correct, 1))
    return [
        {
            "confidence": confidence_sum / bin_weight,
            "accuracy": correct_sum / bin_weight,
            "share": bin_weight / weights.sum(),
        }
        for confidence_sum, correct_sum, bin_weight in zip(*sums, strict=True)
        if bin_weight
    ]


def calibration_error(bins: list[dict[str, float]]) -> float | None:
    """The expected gap between confidence and accuracy (Naeini et al. 2015)."""
    if not bins:
        return None
    return sum(row["share"] * abs(row["confidence"] - row["accuracy"]) for row in bins)
