"""Measures of how much one stream of a row seems to be at a wrong scale, or position."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.linear_model import Ridge

from harflow.core.streams import INERTIAL, Array, kind_of, sensor_of, stream_of
from harflow.models.vectors import VectorSpace, column_means

_PENALTY = 0.3
_MAX_ROWS = 1200
_RANGE_MARGIN = 1  # in the space's own units, in which a feature varies by about one
_ROWS_PER_OUTLIER = 50  # Some training recordings are at a wrong scale themselves.
_FEW_OUTLYING = 0.005


@dataclass(frozen=True)
class FeatureRanges:
    """The least and the greatest value that each feature is expected to take."""

    space: VectorSpace
    low: Array
    high: Array

    @classmethod
    def fit(cls, space: VectorSpace, vectors: Array) -> Self:
        ordered = np.sort(np.nan_to_num(vectors[:: len(vectors) // _MAX_ROWS + 1]), axis=0)
        rank = len(ordered) // _ROWS_PER_OUTLIER
        return cls(space, ordered[rank] - _RANGE_MARGIN, ordered[-1 - rank] + _RANGE_MARGIN)

    def measure(self, vectors: Array) -> Array:
        """The largest share of any one stream's features that is out of range, beyond a few."""
        layout = self.space.layout
        is_beyond = (vectors < self.low) | (vectors > self.high)
        shares = layout.stream_means(is_beyond.astype(np.float32), layout.weights)
        return np.asarray(np.maximum(shares.max(axis=1) - _FEW_OUTLYING, 0))


@dataclass(frozen=True)
class PositionClassifier:
    """A ridge model from the features of one worn sensor to the position that it is at.

    `places` has a row for each position, with where its features are in a vector of the `space`.
    """

    space: VectorSpace
    places: Array
    mean: Array
    scale: Array
    weights: Array

    @classmethod
    def fit(cls, space: VectorSpace, vectors: Array) -> Self | None:
        """There is none unless several worn sensors have the same features."""
        places = _like_sensors(space)
        if len(places) < 2:
            return None
        features = space.restore(vectors)[:, places].reshape(-1, places.shape[1])
        positions = np.tile(np.eye(len(places), dtype=np.float32), (len(vectors), 1))
        rows = np.flatnonzero(~np.isnan(features).all(axis=1))
        rows = np.random.default_rng(0).permutation(rows)[:_MAX_ROWS]
        if not len(rows):
            return None
        mean = column_means(features[rows])
        scale = np.sqrt(column_means((features[rows] - mean) ** 2) * len(mean)) + 1e-3
        inputs = np.nan_to_num((features[rows] - mean) / scale)
        weights = Ridge(_PENALTY, fit_intercept=False).fit(inputs, positions[rows]).coef_.T
        return cls(space, places, mean, scale, weights)

    def measure(self, vectors: Array) -> Array:
        """For each row, the most by which a sensor seems to be at another position than its own."""
        features = self.space.restore(vectors)[:, self.places]
        scores = np.nan_to_num((features - self.mean) / self.scale) @ self.weights
        return np.asarray((scores.max(axis=2) - scores.diagonal(axis1=1, axis2=2)).max(axis=1))


def _like_sensors(space: VectorSpace) -> Array:
    """Find the places of the features that all worn sensors have, a row for each sensor."""
    layout = space.layout
    starts = np.cumsum([0, *layout.widths])
    by_sensor: dict[str, dict[tuple[str, int], Array]] = defaultdict(dict)
    for column, width, start in zip(layout.columns, layout.widths, starts, strict=False):
        if kind_of(stream_of(column)) in (*INERTIAL, "rotation"):
            by_sensor[sensor_of(column)][column.partition(".")[2], width] = start + np.arange(width)
    sensors = list(by_sensor.values())
    shared = (
        [key for key in sensors[0] if all(key in other for other in sensors)] if sensors else []
    )
    return np.array([np.concatenate([found[key] for key in shared]) for found in sensors if shared])
