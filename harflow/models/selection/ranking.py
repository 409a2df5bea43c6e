"""Selectors that rank the features and keep the best (Li 2021, section 4.3.2)."""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.spatial.distance import cdist
from sklearn.svm import SVC

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray
from harflow.models.selection.base import Selector, n_to_keep, subsample

Keep = PositiveInt | Annotated[float, Field(gt=0, le=1)]


class FisherScore(Selector):
    """Ranks by the variance between the classes' means over that within them (equation 4.33)."""

    def __init__(self, keep: float = 0.5) -> None:
        self.keep = keep

    def _select(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        means = np.array([values[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
        between = np.sum((means[codes] - values.mean(axis=0)) ** 2, axis=0)
        within = np.sum((values - means[codes]) ** 2, axis=0)
        varies = np.ptp(values, axis=0) > 0
        self.scores_ = varies * between / (within + 1e-12 * between + np.finfo(float).tiny)
        return np.argsort(-self.scores_, kind="stable")[: n_to_keep(self.keep, values.shape[1])]


class ReliefF(Selector):
    """Ranks by how much farther a row's nearest misses are than its hits (equation 4.34)."""

    def __init__(self, keep: float = 0.5, neighbours: int = 10) -> None:
        self.keep = keep
        self.neighbours = neighbours

    def _select(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        rows = subsample(codes)
        spans = np.ptp(values, axis=0)
        scaled = values[rows] / np.where(spans > 0, spans, 1)
        codes = codes[rows]
        distances = cdist(scaled, scaled, "cityblock")
        np.fill_diagonal(distances, np.inf)
        priors = np.bincount(codes) / len(codes)
        self.scores_ = np.zeros(values.shape[1])
        for code in np.unique(codes):
            in_class = codes == code
            ranked = np.flatnonzero(in_class)[
                np.argsort(distances[:, in_class], axis=1, kind="stable")
            ]
            # A row is not its own neighbour, so a small class has one fewer for its own rows.
            counts = np.minimum(self.neighbours, in_class.sum() - in_class)
            weights = np.where(in_class, -1, priors[code] / np.maximum(1 - priors[codes], 1e-12))
            for rank in range(counts.max()):
                shares = weights * (rank < counts) / np.maximum(counts, 1) / len(codes)
                self.scores_ += shares @ np.abs(scaled - scaled[ranked[:, rank]])
        return np.argsort(-self.scores_, kind="stable")[: n_to_keep(self.keep, values.shape[1])]


class SvmRfe(Selector):
    """Drops, a tenth at a time, the features that linear SVMs weigh least (Guyon et al. 2002)."""

    def __init__(self, keep: float = 0.5, c: float = 1.0) -> None:
        self.keep = keep
        self.c = c

    def _select(self, values: FloatArray, codes: Array, groups: Array | None) -> Array:
        rows = subsample(codes)
        n_kept = n_to_keep(self.keep, values.shape[1])
        kept = np.arange(values.shape[1])
        while len(kept) > n_kept and codes.any():
            svm = SVC(C=self.c, kernel="linear").fit(values[np.ix_(rows, kept)], codes[rows])
            ranked = kept[np.argsort(-np.sum(svm.coef_**2, axis=0), kind="stable")]
            kept = ranked[: max(n_kept, len(kept) - max(1, len(kept) // 10))]
        return kept[:n_kept]


@register("model")
def fisher_score(keep: Keep = 0.5) -> FisherScore:
    """Keep the features whose class means lie farthest apart, relative to their spread.

    Settings:
        keep: How many features to keep: a count such as `20`, or a fraction such as `0.5`.
    """
    return FisherScore(keep)


@register("model")
def relief_f(keep: Keep = 0.5, neighbours: PositiveInt = 10) -> ReliefF:
    """Keep the features that best separate each row from its neighbours in other classes.

    Settings:
        keep: How many features to keep: a count such as `20`, or a fraction such as `0.5`.
        neighbours: The number of nearest neighbours to take from each class.
    """
    return ReliefF(keep, neighbours)


@register("model")
def svm_rfe(keep: Keep = 0.5, c: PositiveFloat = 1.0) -> SvmRfe:
    """Eliminate features recursively, keeping those that linear SVMs weight most.

    Settings:
        keep: How many features to keep: a count such as `20`, or a fraction such as `0.5`.
        c: The SVMs' `C`. Smaller values regularise more.
    """
    return SvmRfe(keep, c)
