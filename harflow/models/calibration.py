"""Temperature scaling, which turns a classifier's scores into probabilities (Guo et al. 2017)."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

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

    def loss(log_temperature: float) -> float:
        return float(-np.sum(targets * log_softmax(scores / np.exp(log_temperature), axis=1)))

    return float(np.exp(minimize_scalar(loss, bounds=(-5, 4), method="bounded").x))
