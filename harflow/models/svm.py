"""Support vector machines."""

from typing import Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray

_LARGEST_GRAM = 6000  # rows, whose kernel takes 0.6 GB to build


class PolynomialSVM(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """One against one, with the kernel (1 + gamma x·y / total variance) ** degree on centred rows.

    The division makes one grid of `gamma` suit any number of features. A class scores the margin
    of its worst duel, which, unlike a count of votes, has no ties and can be calibrated. libsvm
    solves; the kernel is a matrix product, which about halves the time that libsvm takes.
    """

    def __init__(self, degree: int = 3, c: float = 1.0, gamma: float = 1.0) -> None:
        self.degree = degree
        self.c = c
        self.gamma = gamma

    def fit(self, features: FloatArray, labels: Array) -> Self:
        self.centre_ = features.mean(axis=0)
        self.scale_ = float(np.sqrt(self.gamma / (features.var(axis=0).sum() or 1.0)))
        rows = (features - self.centre_) * self.scale_
        solver = SVC(C=self.c, kernel="poly", degree=self.degree, gamma=1, coef0=1, random_state=0)
        if len(rows) <= _LARGEST_GRAM:
            solver.set_params(kernel="precomputed").fit(self._kernel(rows, rows), labels)
        else:
            solver.fit(rows, labels)
        self.classes_, self.support_ = solver.classes_, rows[solver.support_]
        self.weights_, self.intercepts_ = _duels(solver)
        return self

    def _kernel(self, rows: FloatArray, others: FloatArray) -> FloatArray:
        base = rows @ others.T
        base += 1
        # Multiplied out: pow() is many times slower.
        power = base.copy()
        for _ in range(self.degree - 1):
            power *= base
        return power

    def decision_function(self, features: FloatArray) -> FloatArray:
        """A column for each class, even when there are two."""
        kernel = self._kernel((features - self.centre_) * self.scale_, self.support_)
        duels = kernel @ self.weights_ + self.intercepts_
        count = len(self.classes_)
        first, second = np.triu_indices(count, k=1)
        margins = np.full((len(features), count, count), np.inf)
        margins[:, first, second], margins[:, second, first] = duels, -duels
        return np.asarray(margins.min(axis=2))

    def predict(self, features: FloatArray) -> Array:
        return np.asarray(self.classes_[self.decision_function(features).argmax(axis=1)])


def _duels(solver: SVC) -> tuple[FloatArray, FloatArray]:
    """Each support vector's weight in each duel, and the intercepts. Above zero, the first wins."""
    count = len(solver.classes_)
    owner = np.repeat(np.arange(count), solver.n_support_)[:, None]
    first, second = np.triu_indices(count, k=1)
    packed = solver.dual_coef_.T
    weights = (owner == first) * packed[:, second - 1] + (owner == second) * packed[:, first]
    sign = -1 if count == 2 else 1  # scikit-learn turns a lone duel round.
    return sign * weights, sign * solver.intercept_


@register("model")
def polynomial_svm(
    degree: PositiveInt = 3, c: PositiveFloat = 1.0, gamma: PositiveFloat = 1.0
) -> PolynomialSVM:
    return PolynomialSVM(degree, c, gamma)
