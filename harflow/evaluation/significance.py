"""Whether a difference between two models, measured on the same subjects, is more than chance."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel
from scipy import stats

SIGNIFICANCE_LEVEL = 0.05


class Difference(BaseModel, frozen=True):
    """The mean of the subjects' differences, its 95 % interval, and its two-sided p-value."""

    mean: float
    low: float
    high: float
    p: float
    n_subjects: int
    n_higher: int
    n_lower: int

    @classmethod
    def over_subjects(
        cls, differences: pd.Series, n_folds: int | None, limit: float = 1
    ) -> Self | None:
        """Apply the paired t-test, with Nadeau and Bengio's correction for cross-validation.

        The folds share most of their training sets, so a plain test finds too many differences.
        A stored model has no folds, and needs no correction. One subject allows no test.
        No difference can pass the `limit`, so the interval ends there.
        """
        values = differences.dropna().to_numpy(float).round(12)
        count = len(values)
        if count < 2:
            return None
        inflation = 1 + n_folds / (n_folds - 1) if n_folds and n_folds > 1 else 1
        mean = float(values.mean())
        if np.ptp(values):
            error = np.sqrt(inflation * values.var(ddof=1) / count)
            p = 2 * stats.t.sf(abs(mean) / error, count - 1)
        else:  # Equal differences have no variance, so only their signs can be tested.
            error = 0
            p = 2 * 0.5**count if mean else 1
        margin = stats.t.isf(SIGNIFICANCE_LEVEL / 2, count - 1) * error
        return cls(
            mean=mean,
            low=max(mean - margin, -limit),
            high=min(mean + margin, limit),
            p=p,
            n_subjects=count,
            n_higher=np.sum(values > 0),
            n_lower=np.sum(values < 0),
        )

    @property
    def is_significant(self) -> bool:
        return self.p < SIGNIFICANCE_LEVEL


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct p-values for the number of tests, by Holm's method."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1)
    return [float(p) for p in np.maximum.accumulate(scaled).clip(max=1)[np.argsort(order)]]
