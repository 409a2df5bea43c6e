"""Support vector machines."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted, validate_data

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray

_MAX_GRAM_ROWS = 6000  # rows, whose kernel takes 0.6 GB to build


class _KernelSVM(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """One against one, on centred rows scaled by sqrt(gamma / their total variance).

    The scaling makes one grid of `gamma` suit any number of features. A class scores the margin
    of its worst pair, which, unlike a count of votes, has no ties and can be calibrated. libsvm
    solves; the kernel is a matrix product, which about halves the time that libsvm takes.
    """

    c: float
    gamma: float

    @abstractmethod
    def _kernel(self, rows: FloatArray, others: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _libsvm_kernel(self) -> dict[str, Any]: ...

    def fit(self, X: FloatArray, y: Array) -> Self:
        features, labels = validate_data(self, X, y, dtype=float)
        self.centre_ = features.mean(axis=0)
        self.scale_ = float(np.sqrt(self.gamma / (features.var(axis=0).sum() or 1.0)))
        rows = (features - self.centre_) * self.scale_
        solver = SVC(C=self.c, gamma=1, random_state=0, **self._libsvm_kernel())
        if len(rows) <= _MAX_GRAM_ROWS:
            solver.set_params(kernel="precomputed").fit(self._kernel(rows, rows), labels)
        else:
            solver.fit(rows, labels)
        self.classes_, self.support_ = solver.classes_, rows[solver.support_]
        self.weights_, self.intercepts_ = _pairwise_weights(solver)
        return self

    def decision_function(self, X: FloatArray) -> FloatArray:
        margins = self._margins(X)
        return margins[:, 1] if len(self.classes_) == 2 else margins

    def predict(self, X: FloatArray) -> Array:
        best = self._margins(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def _margins(self, X: FloatArray) -> FloatArray:
        check_is_fitted(self)
        features = validate_data(self, X, reset=False, dtype=float)
        kernel = self._kernel((features - self.centre_) * self.scale_, self.support_)
        pairwise = kernel @ self.weights_ + self.intercepts_
        n_classes = len(self.classes_)
        first, second = np.triu_indices(n_classes, k=1)
        margins = np.full((len(features), n_classes, n_classes), np.inf)
        margins[:, first, second], margins[:, second, first] = pairwise, -pairwise
        return np.asarray(margins.min(axis=2))


class PolynomialSVM(_KernelSVM):
    """The kernel is (1 + x·y) ** degree."""

    def __init__(self, degree: int = 3, c: float = 1.0, gamma: float = 1.0) -> None:
        self.degree = degree
        self.c = c
        self.gamma = gamma

    def _libsvm_kernel(self) -> dict[str, Any]:
        return {"kernel": "poly", "degree": self.degree, "coef0": 1}

    def _kernel(self, rows: FloatArray, others: FloatArray) -> FloatArray:
        base = rows @ others.T
        base += 1
        # Multiplied out: pow() is many times slower.
        power = base.copy()
        for _ in range(self.degree - 1):
            power *= base
        return power


class RbfSVM(_KernelSVM):
    """The kernel is exp(-|x - y|²)."""

    def __init__(self, c: float = 1.0, gamma: float = 1.0) -> None:
        self.c = c
        self.gamma = gamma

    def _libsvm_kernel(self) -> dict[str, Any]:
        return {"kernel": "rbf"}

    def _kernel(self, rows: FloatArray, others: FloatArray) -> FloatArray:
        return np.asarray(rbf_kernel(rows, others, gamma=1))


def _pairwise_weights(solver: SVC) -> tuple[FloatArray, FloatArray]:
    """Each support vector's weight for each pair of classes, and the pairs' intercepts.

    A decision above zero is for the first class of the pair.
    """
    n_classes = len(solver.classes_)
    owner = np.repeat(np.arange(n_classes), solver.n_support_)[:, None]
    first, second = np.triu_indices(n_classes, k=1)
    packed = solver.dual_coef_.T
    weights = (owner == first) * packed[:, second - 1] + (owner == second) * packed[:, first]
    sign = -1 if n_classes == 2 else 1  # scikit-learn flips the sign for two classes.
    return sign * weights, sign * solver.intercept_


@register("model")
def polynomial_svm(
    degree: PositiveInt = 3, c: PositiveFloat = 1.0, gamma: PositiveFloat = 1.0
) -> PolynomialSVM:
    """A one-against-one support vector machine with a polynomial kernel.

    Settings:
        degree: 1, 2 and 3 give the linear, quadratic and cubic SVM.
        c: scikit-learn's `C`. Smaller values regularise more.
        gamma: The scale of the kernel. It is divided by the features' total variance, so one value
            suits any number of features.
    """
    return PolynomialSVM(degree, c, gamma)


@register("model")
def rbf_svm(c: PositiveFloat = 1.0, gamma: PositiveFloat = 1.0) -> RbfSVM:
    """A one-against-one support vector machine with a Gaussian kernel.

    Settings:
        c: scikit-learn's `C`. Smaller values regularise more.
        gamma: Larger values narrow the kernel. It is divided by the features' total variance.
    """
    return RbfSVM(c, gamma)
