"""What each class usually looks like, and how far a row is from that."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.covariance import shrunk_covariance

from harflow.core.streams import Array
from harflow.models.vectors import VectorSpace, column_means

N_SCORE_SIGNS = 2
_VARIANCE_FLOOR = 0.05
# In the space's own units, in which a feature varies by about one.
_RANGE_MARGIN = 1
_ROWS_PER_OUTLIER = 50  # Some training recordings are at a wrong scale themselves.


@dataclass(frozen=True)
class ClassProfiles:
    """Each class's mean vector and mean scores, and what a difference from them counts.

    `limits` has the least and the greatest value that each feature is expected to take.
    """

    space: VectorSpace
    vectors: Array
    weights: Array
    scores: Array
    precision: Array
    limits: Array

    @classmethod
    def fit(cls, space: VectorSpace, vectors: Array, probabilities: Array, members: Array) -> Self:
        """`members` has a column for each class, which is one in its rows.

        A feature counts by how well it tells the classes apart, and how little it varies in one.
        """
        scores = _scores(probabilities)
        class_vectors, class_scores = class_means(vectors, members), class_means(scores, members)
        within = column_means((vectors - members @ class_vectors) ** 2) + _VARIANCE_FLOOR
        weights = space.layout.weights * (class_vectors.var(axis=0) + 1e-3) / within**2
        residuals = scores - members @ class_scores
        covariance = shrunk_covariance(residuals.T @ residuals / len(scores))
        precision = np.linalg.inv(covariance + _VARIANCE_FLOOR * np.eye(len(covariance)))
        ranks = [len(vectors) // _ROWS_PER_OUTLIER, -1 - len(vectors) // _ROWS_PER_OUTLIER]
        low, high = np.sort(np.nan_to_num(vectors), axis=0)[ranks]
        limits = np.array([low - _RANGE_MARGIN, high + _RANGE_MARGIN])
        return cls(space, class_vectors, weights, class_scores, precision, limits)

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
        return self._stream_means(differences**2, self.weights)

    def outlying(self, vectors: Array) -> Array:
        """The largest share of any one stream's features that lies beyond the limits."""
        is_beyond = (vectors < self.limits[0]) | (vectors > self.limits[1])
        shares = self._stream_means(is_beyond + 0 * vectors, self.space.layout.weights)
        return np.asarray(np.nan_to_num(shares).max(axis=1))

    def _stream_means(self, values: Array, weights: Array) -> Array:
        streams = self.space.layout.streams
        by_stream = weights[:, None] * (streams[:, None] == np.arange(streams.max() + 1))
        is_present = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return np.asarray(
                np.where(is_present, values, 0) @ by_stream / (is_present @ by_stream)
            )


def class_means(values: Array, members: Array, prior_rows: float = 1e-6) -> Array:
    """Each class's mean of what is not missing, drawn towards zero by `prior_rows`."""
    is_present = ~np.isnan(values)
    sums = members.T @ np.where(is_present, values, 0)
    return np.asarray(sums / (members.T @ is_present + prior_rows))


def _scores(probabilities: Array) -> Array:
    logs = np.log(probabilities + 1e-15)
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))
