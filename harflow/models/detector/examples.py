"""Which of a stream's candidates a classifier learns from."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.linalg import solve

from harflow.core.streams import Array

# In place of the number of the fall that a candidate may be.
NO_FALL, UNKNOWN = -1, -2

_PICKING_ROUNDS = 3
_SHRINKAGE = 0.3


def pick_falls(features: Array, falls: Array, others: Array) -> tuple[Array, Array]:
    """Pick one candidate of each fall, and say of every candidate how like the picks it is.

    The picks, and a linear discriminant between them and the features of `others`, improve in turn.
    """
    picks = possible = np.flatnonzero(falls >= 0)
    covariance = np.cov(others, rowvar=False, bias=True)
    shrunk = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * np.eye(len(covariance))
    for _ in range(_PICKING_ROUNDS):
        difference = features[picks].mean(axis=0) - others.mean(axis=0)
        likeness = features @ solve(shrunk, difference, assume_a="pos").astype(np.float32)
        by_fall = pd.Series(likeness[possible], possible).groupby(falls[possible])
        picks = by_fall.idxmax().to_numpy()
    return picks, likeness


def pick_others(falls: Array, likeness: Array, count: int, rng: Generator) -> Array:
    """Pick candidates that are no fall: half of them the most like one, and half at random."""
    others = np.flatnonzero(falls == NO_FALL)
    hard, easy = np.split(others[np.argsort(-likeness[others], kind="stable")], [count // 2])
    return np.concatenate([hard, rng.permutation(easy)[: count // 2]])
