"""Selectors that rank the features and keep the best (Li 2021, section 4.3.2)."""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.svm import SVC
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray

Keep = PositiveInt | Annotated[float, Field(gt=0, le=1)]

_MOST_ROWS = 2000


class Selector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """`chosen_` lists the columns that are kept, from the best."""

    def fit(self, X: FloatArray, y: Array, groups: Array | None = None) -> Self:
        values, labels = validate_data(self, X, y, dtype=float)
        check_classification_targets(labels)
        codes = np.unique(labels, return_inverse=True)[1]
        self.chosen_ = self._choose(values, codes, groups)
        return self

    @abstractmethod
    def _choose(self, values: FloatArray, codes: Array, groups: Array | None) -> Array: ...

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.chosen_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def count_of(keep: float, features: int) -> int:
    """A whole number counts features, and a fraction is their share."""
    return min(features, keep if isinstance(keep, int) else max(1, round(keep * features)))


def some_rows(codes: Array, most: int = _MOST_ROWS) -> Array:
    """All rows in order of class, or an even choice where a square of them would be too large."""
    return np.argsort(codes, kind="stable")[:: -(-len(codes) // most)]


class FisherScore(Selector):
    """By the variance between the classes' means over that within them (equation 4.33)."""

    def __init__(self, keep: float = 0.5) -> None:
        self.keep = keep

    def _choose(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        means = np.array([values[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
        between = np.sum((means[codes] - values.mean(axis=0)) ** 2, axis=0)
        within = np.sum((values - means[codes]) ** 2, axis=0)
        varies = np.ptp(values, axis=0) > 0
        self.scores_ = varies * between / (within + 1e-12 * between + np.finfo(float).tiny)
        return np.argsort(-self.scores_, kind="stable")[: count_of(self.keep, values.shape[1])]


class ReliefF(Selector):
    """By how much farther each row's nearest misses are than its nearest hits (equation 4.34)."""

    def __init__(self, keep: float = 0.5, neighbours: int = 10) -> None:
        self.keep = keep
        self.neighbours = neighbours

    def _choose(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        rows = some_rows(codes)
        spans = np.ptp(values, axis=0)
        scaled, codes = values[rows] / np.where(spans > 0, spans, 1), codes[rows]
        distances = cdist(scaled, scaled, "cityblock")
        np.fill_diagonal(distances, np.inf)
        priors = np.bincount(codes) / len(codes)
        self.scores_ = np.zeros(values.shape[1])
        for code in np.unique(codes):
            own = codes == code
            ranked = np.flatnonzero(own)[np.argsort(distances[:, own], axis=1, kind="stable")]
            # A row is not its own neighbour, so a small class has one fewer for its own rows.
            counts = np.minimum(self.neighbours, own.sum() - own)
            weights = np.where(own, -1, priors[code] / np.maximum(1 - priors[codes], 1e-12))
            for rank in range(counts.max()):
                shares = weights * (rank < counts) / np.maximum(counts, 1) / len(codes)
                self.scores_ += shares @ np.abs(scaled - scaled[ranked[:, rank]])
        return np.argsort(-self.scores_, kind="stable")[: count_of(self.keep, values.shape[1])]


class SvmRfe(Selector):
    """Drops, a tenth at a time, the features that linear SVMs weigh least (Guyon et al. 2002)."""

    def __init__(self, keep: float = 0.5, c: float = 1.0) -> None:
        self.keep = keep
        self.c = c

    def _choose(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        rows, wanted = some_rows(codes), count_of(self.keep, values.shape[1])
        kept = np.arange(values.shape[1])
        while len(kept) > wanted and codes.any():
            svm = SVC(C=self.c, kernel="linear").fit(values[np.ix_(rows, kept)], codes[rows])
            ranked = kept[np.argsort(-np.sum(svm.coef_**2, axis=0), kind="stable")]
            kept = ranked[: max(wanted, len(kept) - max(1, len(kept) // 10))]
        return kept[:wanted]


@register("model")
def fisher_score(keep: Keep = 0.5) -> FisherScore:
    return FisherScore(keep)


@register("model")
def relief_f(keep: Keep = 0.5, neighbours: PositiveInt = 10) -> ReliefF:
    return ReliefF(keep, neighbours)


@register("model")
def svm_rfe(keep: Keep = 0.5, c: PositiveFloat = 1.0) -> SvmRfe:
    return SvmRfe(keep, c)
