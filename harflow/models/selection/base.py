"""What the selectors share."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from harflow.core.streams import Array, FloatArray

_MAX_ROWS = 2000


class Selector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """`selected_` lists the columns that are kept, from the best."""

    def fit(self, X: FloatArray, y: Array, groups: Array | None = None) -> Self:
        values, labels = validate_data(self, X, y, dtype=float)
        check_classification_targets(labels)
        codes = np.unique(labels, return_inverse=True)[1]
        self.selected_ = self._select(values, codes, groups)
        return self

    def rank(self, X: FloatArray, y: Array, groups: Array, counts: Sequence[int]) -> Array:
        """Order the columns, so that the first of each count are those that it would keep."""
        return np.asarray(self.set_params(keep=max(counts)).fit(X, y, groups).selected_)

    @abstractmethod
    def _select(self, values: FloatArray, codes: Array, groups: Array | None) -> Array: ...

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.selected_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def n_to_keep(keep: float, n_features: int) -> int:
    """A whole number counts features, and a fraction is their share."""
    return min(n_features, keep if isinstance(keep, int) else max(1, round(keep * n_features)))


def subsample(codes: Array, max_rows: int = _MAX_ROWS) -> Array:
    """List the rows in order of class, thinned evenly to no more than `max_rows`."""
    return np.argsort(codes, kind="stable")[:: -(-len(codes) // max_rows)]
