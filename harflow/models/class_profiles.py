"""What each class usually looks like, and how far a row is from that."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from sklearn.covariance import shrunk_covariance

from harflow.core.streams import Array
from harflow.models.vectors import VectorSpace

N_SCORE_SIGNS = 2
_VARIANCE_FLOOR = 0.05


class ClassSums(NamedTuple):
    """Each class's counts and sums of each feature, and the sums of squares of all classes."""

    counts: Array
    sums: Array
    squares: Array

    @classmethod
    def of(cls, vectors: Array, members: Array) -> Self:
        """`members` has a column for each class, which is one in its rows."""
        is_present = ~np.isnan(vectors)
        filled = np.where(is_present, vectors, 0)
        return cls(members.T @ is_present, members.T @ filled, np.sum(filled**2, axis=0))

    def without(self, part: Self) -> Self:
        return type(self)(*map(np.subtract, self, part))

    def means(self, prior_rows: float = 0) -> Array:
        """Each class's mean of what is not missing, drawn towards zero by `prior_rows`."""
        return np.asarray(self.sums / np.maximum(self.counts + prior_rows, 1))

    def variances(self) -> Array:
        """Each feature's variance within the classes."""
        within = self.squares - np.sum(self.sums * self.means(), axis=0)
        return np.asarray(within.clip(0) / np.maximum(self.counts.sum(axis=0), 1))


@dataclass(frozen=True)
class ClassProfiles:
    """Each class's mean vector and mean scores, and what a difference from them counts."""

    space: VectorSpace
    vectors: Array
    weights: Array
    scores: Array
    precision: Array

    @classmethod
    def fit(cls, space: VectorSpace, sums: ClassSums, probabilities: Array, members: Array) -> Self:
        """A feature counts by how well it tells the classes apart, and how steady it is in one."""
        vectors, within = sums.means(), sums.variances() + _VARIANCE_FLOOR
        weights = space.layout.weights * (vectors.var(axis=0) + 1e-3) / within**2
        scores = _scores(probabilities)
        class_scores = ClassSums.of(scores, members).means()
        residuals = scores - members @ class_scores
        covariance = shrunk_covariance(residuals.T @ residuals / len(scores))
        precision = np.linalg.inv(covariance + _VARIANCE_FLOOR * np.eye(len(covariance)))
        return cls(space, vectors, weights, class_scores, precision)

    def signs(self, vectors: Array, probabilities: Array) -> Array:
        """Return the logs of the doubt, the scores' distance, and each stream's distance.

        The distances are from the class that the probabilities name.
        """
        predicted = probabilities.argmax(axis=1)
        doubt = 1 - probabilities.max(axis=1)
        residuals = _scores(probabilities) - self.scores[predicted]
        score_distances = np.vecdot(residuals @ self.precision, residuals)
        distances = self.distances(vectors - self.vectors[predicted])
        signs = np.column_stack([doubt, score_distances, distances])
        return np.asarray(np.log(signs.clip(0) + 1e-6))

    def distances(self, differences: Array) -> Array:
        """The weighted mean square of each stream's differences, or NaN if a row lacks it."""
        return self.space.layout.stream_means(differences**2, self.weights)


def _scores(probabilities: Array) -> Array:
    logs = np.log(probabilities + 1e-15)
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))
