"""Fitting any classifier to a few examples from a new person or room, without its training data."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import Ridge

from harflow.core.streams import Array, FloatArray
from harflow.models.class_profiles import ClassProfiles
from harflow.models.vectors import VectorSpace, in_batches

# The least probability that the examples can still raise a class from.
_FLOOR = 1e-4
_PENALTY = 0.2
_MAX_CLASS_WEIGHT = 5  # examples; the frames of one movement are not so many examples
_SPARED = 0.3  # of its correction, for a row that seems to be of a class without examples


class AdaptedClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Adds a linear function of the features to the log probabilities of a fitted `original`.

    The function is a ridge regression on what the original's answers to the examples lack. A label
    that the original does not have becomes a new class.

    Examples without any of the `falls` tell nothing of how a fall looks there. So the original's
    answer then stands wherever it names a fall, or finds one `alarm_threshold` likely.
    """

    def __init__(
        self, original: Any, space: VectorSpace, falls: Sequence[str], alarm_threshold: float
    ) -> None:
        self.original = original
        self.space = space
        self.falls = falls
        self.alarm_threshold = alarm_threshold

    @property
    def feature_names_in_(self) -> Array:
        return np.asarray(self.original.feature_names_in_)

    @property
    def trained(self) -> Any:
        """The model before all adaptations."""
        return self.original.trained if isinstance(self.original, type(self)) else self.original

    def fit(
        self,
        vectors: Array,
        probabilities: FloatArray,
        labels: Array,
        profiles: ClassProfiles | None,
    ) -> Self:
        """Fit to the examples' vectors in the space, and the original's probabilities for them.

        A class that the examples lack keeps its place: its mean vector, if the original has
        `profiles`, is an example that needs no correction. Otherwise its rows are not corrected.
        """
        self.classes_ = np.array(sorted({*self.original.classes_, *labels}), dtype=object)
        codes = np.searchsorted(self.classes_, labels)
        self.is_lacking_ = ~np.isin(self.classes_, labels)
        has_new_class = len(self.classes_) > len(self.original.classes_)
        self.spared_ = _SPARED if profiles or has_new_class else 1.0
        targets = np.eye(len(self.classes_))[codes]
        residuals = np.log(targets + _FLOOR) - np.log(self._widened(probabilities) + _FLOOR)
        weights = np.minimum(1, _MAX_CLASS_WEIGHT / np.bincount(codes)[codes])
        if profiles:
            anchors = profiles.vectors[~np.isin(self.trained.classes_, labels)]
            vectors = np.vstack([vectors, anchors])
            residuals = np.pad(residuals, [(0, len(anchors)), (0, 0)])
            weights = np.pad(weights, (0, len(anchors)), constant_values=_MAX_CLASS_WEIGHT)
        ridge = Ridge(_PENALTY, fit_intercept=False).fit(self._inputs(vectors), residuals, weights)
        self.weights_ = ridge.coef_.T.astype(np.float32)
        return self

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        probabilities = self.original.predict_proba(features)
        return np.vstack(
            [
                self.correct(self.space.transform(features, batch), probabilities[batch])
                for batch in in_batches(len(features))
            ]
        )

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])

    def correct(self, vectors: Array, probabilities: FloatArray) -> FloatArray:
        """The correction is less where the original names a class that had no example."""
        probabilities = self._widened(probabilities)
        strength = 1 - self.spared_ * probabilities[:, self.is_lacking_].sum(axis=1, keepdims=True)
        corrections = strength * (self._inputs(vectors) @ self.weights_)
        corrected = softmax(np.log(probabilities + _FLOOR) + corrections, axis=1)
        return np.where(self._is_kept_fall(probabilities)[:, None], probabilities, corrected)

    def best_estimator(self) -> Any:
        return self.original.best_estimator()

    def _is_kept_fall(self, probabilities: FloatArray) -> Array:
        is_fall = np.isin(self.classes_, list(self.falls))
        is_named = is_fall[probabilities.argmax(axis=1)]
        is_likely = probabilities[:, is_fall].sum(axis=1) >= self.alarm_threshold
        return np.asarray((is_named | is_likely) & self.is_lacking_[is_fall].all())

    def _widened(self, probabilities: FloatArray) -> FloatArray:
        widened = np.zeros((len(probabilities), len(self.classes_)))
        widened[:, pd.Index(self.classes_).get_indexer(self.original.classes_)] = probabilities
        return widened

    def _inputs(self, vectors: Array) -> Array:
        """Scale the vectors to a length of about one. A missing stream adds nothing."""
        weights = self.space.layout.weights
        return np.asarray(np.nan_to_num(vectors) * np.sqrt(weights / weights.sum()), float)
