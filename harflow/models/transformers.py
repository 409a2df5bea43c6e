"""What is done to the features before a classifier sees them."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from sklearn.base import BaseEstimator
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray


@register("model")
def impute(strategy: Literal["mean", "median"] = "mean") -> SimpleImputer:
    """Fill in missing features, such as those of a sensor that a recording lacks.

    No indicator of what was missing is added, since it could give away the recording's set-up.

    Settings:
        strategy: The statistic of the training set to fill in.
    """
    return SimpleImputer(strategy=strategy)


@register("model")
def min_max(clip: bool = True) -> MinMaxScaler:
    """Scale each feature so that the training set spans 0 to 1.

    Settings:
        clip: Clip new values to that range, so that one outlier cannot dominate a cubic kernel.
    """
    return MinMaxScaler(clip=clip)


class ClippedScaler(StandardScaler):  # type: ignore[misc]
    def __init__(self, limit: float = 4.0) -> None:
        super().__init__()
        self.limit = limit

    def transform(self, X: FloatArray, copy: bool | None = None) -> FloatArray:
        return np.asarray(np.clip(super().transform(X, copy), -self.limit, self.limit))


@register("model")
def standardise(limit: PositiveFloat = 4.0) -> ClippedScaler:
    """Scale each feature to zero mean and unit variance in the training set.

    Settings:
        limit: Clip values at this many standard deviations from the mean.
    """
    return ClippedScaler(limit)


class Smote(BaseEstimator):  # type: ignore[misc]
    """imbalanced-learn's SMOTE, with fewer neighbours where a fold leaves a class too small."""

    def __init__(self, neighbours: int = 5, random_state: int | None = None) -> None:
        self.neighbours = neighbours
        self.random_state = random_state

    def fit_resample(self, X: FloatArray, y: Array) -> tuple[FloatArray, Array]:
        from imblearn.over_sampling import SMOTE, RandomOverSampler  # slow to import

        neighbours = min(self.neighbours, np.unique(y, return_counts=True)[1].min() - 1)
        sampler = SMOTE(k_neighbors=int(neighbours)) if neighbours else RandomOverSampler()
        values, labels = sampler.set_params(random_state=self.random_state).fit_resample(X, y)
        return values, labels


@register("model")
def smote(neighbours: PositiveInt = 5) -> Smote:
    """Oversample the smaller classes with SMOTE, in training only. Put it last in `prepare`.

    The grid search then chooses by balanced accuracy.

    Settings:
        neighbours: New rows are interpolated towards one of this many neighbours in their class.
    """
    return Smote(neighbours)
