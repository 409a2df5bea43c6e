"""Linear discriminant analysis of a ridge model's held-out scores.

Ridge regression fits each class against all others, so like classes share their scores. The
held-out scores show which differences between two such classes hold for a new person.
"""

import numpy as np
import pandas as pd
from sklearn.covariance import shrunk_covariance

from harflow.core.streams import Array, FloatArray
from harflow.models.calibration import fit_temperature
from harflow.models.inner_folds import inner_folds
from harflow.models.sequence.ridge_solvers import PenaltyFit

_SHRINKAGE = 0.5
_MIN_SUBJECTS = 3
# Each class's mean starts as this many rows that score this much for it, and nothing for others.
_PRIOR_ROWS, _PRIOR_SCORE = 2, 0.6


def with_discriminant(fit: PenaltyFit, codes: Array, groups: Array) -> PenaltyFit:
    """Return the fit whose scores are the mean of this one's and of their discriminants.

    Both are calibrated first, so that they count alike. `codes` and `groups` are of its rows.
    """
    scores, identity = fit.held_out, np.eye(fit.held_out.shape[1])
    # A class of one subject was unknown to the model that scored it.
    is_known = pd.Series(groups).groupby(codes).transform("nunique").to_numpy() > 1
    if len(set(groups[is_known])) < _MIN_SUBJECTS:
        return fit
    held_out = np.empty_like(scores)
    for is_test in inner_folds(groups):
        train = is_known & ~is_test
        matrix, offsets = _discriminant(scores[train], codes[train])
        held_out[is_test] = scores[is_test] @ matrix + offsets
    matrix, offsets = _discriminant(scores[is_known], codes[is_known])
    scale = fit_temperature(scores, codes) / fit_temperature(held_out, codes)
    mapping = (identity + scale * matrix) / 2, scale * offsets / 2
    return PenaltyFit((scores + scale * held_out) / 2, lambda: fit.refit().mapped(*mapping))


def _discriminant(scores: FloatArray, codes: Array) -> tuple[Array, Array]:
    """The matrix and the offsets that give each class's log likelihood, but for a constant."""
    identity = np.eye(scores.shape[1])
    members = identity[codes]
    prior = _PRIOR_SCORE * (identity - identity.mean()) + scores.mean()
    counts = members.sum(axis=0)[:, None]
    means = (members.T @ scores + _PRIOR_ROWS * prior) / (counts + _PRIOR_ROWS)
    residuals = scores - means[codes]
    covariance = shrunk_covariance(residuals.T @ residuals / max(len(codes), 1), _SHRINKAGE)
    matrix = np.linalg.solve(covariance + 1e-9 * identity, means.T)
    return matrix, -np.vecdot(means, matrix.T) / 2
