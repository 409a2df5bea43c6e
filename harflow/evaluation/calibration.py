"""Whether a model is as often right as it says."""

import numpy as np
import pandas as pd

_BINS = 15


def reliability(rows: pd.DataFrame, by_time: bool) -> list[dict[str, float]]:
    """For each bin of confidence that occurs: its mean, the accuracy, and its share of all."""
    rows = rows[rows["label"].notna()]
    sure = rows.filter(regex="^p_").max(axis=1).to_numpy()
    amounts = (rows["end_s"] - rows["start_s"]).to_numpy() if by_time else np.ones(len(rows))
    bins = np.minimum(np.nan_to_num(sure) * _BINS, _BINS - 1).astype(int)
    right = (rows["label"] == rows["predicted"]).to_numpy()
    sums = (np.bincount(bins, amounts * each) for each in (np.nan_to_num(sure), right, 1))
    return [
        {"confidence": said / amount, "accuracy": found / amount, "share": amount / amounts.sum()}
        for said, found, amount in zip(*sums, strict=True)
        if amount
    ]


def calibration_error(bins: list[dict[str, float]]) -> float:
    """The expected gap between confidence and accuracy (Naeini et al. 2015)."""
    return sum(each["share"] * abs(each["confidence"] - each["accuracy"]) for each in bins)
