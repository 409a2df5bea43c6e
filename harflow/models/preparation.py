"""What is done to the features before a classifier sees them."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from harflow.core.steps import register
from harflow.core.streams import FloatArray


@register("model")
def impute(strategy: Literal["mean", "median"] = "mean") -> SimpleImputer:
    """Fill in a missing stream. What was missing is not marked: that tells of the set-up."""
    return SimpleImputer(strategy=strategy)


@register("model")
def min_max(clip: bool = True) -> MinMaxScaler:
    """Scale to the training range. Clipping keeps one wild value from ruling a cubic kernel."""
    return MinMaxScaler(clip=clip)


class ClippedScaler(StandardScaler):  # type: ignore[misc]
    def __init__(self, limit: float = 4.0) -> None:
        super().__init__()
        self.limit = limit

    def transform(self, X: FloatArray, copy: bool | None = None) -> FloatArray:
        return np.asarray(np.clip(super().transform(X, copy), -self.limit, self.limit))


@register("model")
def standardise(limit: PositiveFloat = 4.0) -> ClippedScaler:
    """To the training rows' mean and spread, and no more than `limit` deviations from it."""
    return ClippedScaler(limit)
