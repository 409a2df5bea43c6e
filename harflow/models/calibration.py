"""Temperature scaling, which turns a classifier's scores into probabilities (Guo et al. 2017)."""

import numpy as np
from scipy.optimize import minimize_scalar

from harflow.core.streams import Array, FloatArray

UNSEEN_CLASS_SCORE = -1e3  # for a class that a classifier was not trained on


def fit_temperature(scores: FloatArray, codes: Array) -> float:
    """Find the divisor of held-out scores under which the true classes are likeliest."""
    rows = np.flatnonzero(scores[np.arange(len(codes)), codes] > UNSEEN_CLASS_SCORE)
    if not len(rows):
        return 1.0
    scores = scores[rows]
    is_seen = scores > UNSEEN_CLASS_SCORE
    # Platt's targets: n right answers do not prove certainty, only about n / (n + 1).
    smoothing = 1 / (len(rows) + 2)
    targets = smoothing * is_seen / is_seen.sum(axis=1, keepdims=True)
    targets[np.arange(len(rows)), codes[rows]] += 1 - smoothing

    by_class = np.ascontiguousarray(scores.T)  # NumPy is slow to reduce rows that are this short.

    def loss(log_temperature: float) -> float:
        logits = by_class / np.exp(log_temperature)
        logits -= logits.max(axis=0)
        logits -= np.log(np.exp(logits).sum(axis=0))
        return float(-np.sum(targets * logits.T))

    return float(np.exp(minimize_scalar(loss, bounds=(-5, 4), method="bounded").x))
