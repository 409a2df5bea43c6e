"""Support vector machines."""

from typing import Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray


class PolynomialSVM(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """One against one, with the kernel (1 + gamma x·y / (features × variance)) ** degree.

    The division makes one grid of `gamma` suit any number of features. A class scores the margin
    of its worst duel, which, unlike a count of votes, has no ties and can be calibrated.
    """

    def __init__(self, degree: int = 3, c: float = 1.0, gamma: float = 1.0) -> None:
        self.degree = degree
        self.c = c
        self.gamma = gamma

    def fit(self, features: FloatArray, labels: Array) -> Self:
        spread = features.var(axis=0).sum() or 1.0
        self.centre_ = features.mean(axis=0)
        self.machine_ = SVC(
            kernel="poly",
            degree=self.degree,
            C=self.c,
            gamma=self.gamma / spread,
            coef0=1,
            decision_function_shape="ovo",
            random_state=0,
        ).fit(features - self.centre_, labels)
        self.classes_ = self.machine_.classes_
        return self

    def decision_function(self, features: FloatArray) -> FloatArray:
        """A column for each class, even when there are two."""
        duels = self.machine_.decision_function(features - self.centre_)
        if duels.ndim == 1:
            return np.column_stack([-duels, duels])
        count = len(self.classes_)
        first, second = np.triu_indices(count, k=1)
        margins = np.full((len(features), count, count), np.inf)
        margins[:, first, second], margins[:, second, first] = duels, -duels
        return np.asarray(margins.min(axis=2))

    def predict(self, features: FloatArray) -> Array:
        return np.asarray(self.classes_[self.decision_function(features).argmax(axis=1)])


@register("model")
def polynomial_svm(
    degree: PositiveInt = 3, c: PositiveFloat = 1.0, gamma: PositiveFloat = 1.0
) -> PolynomialSVM:
    return PolynomialSVM(degree, c, gamma)
