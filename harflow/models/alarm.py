"""A fitted classifier together with its rule for fall alarms. This is what gets stored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin

from harflow.core.streams import Array, FloatArray
from harflow.models.adaptation import AdaptedClassifier
from harflow.models.detector.detector import FallDetector
from harflow.models.familiarity import Familiarity
from harflow.models.vectors import VectorLayout, VectorSpace


class AlarmClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Wraps a fitted `model`. An alarm is due when its `falls` are `alarm_threshold` likely.

    A `detector` raises the alarms instead, in a recording that has one of its streams.
    `familiarity` marks the rows that are unlike training. It has no say in labels or alarms.
    """

    # A stored model of format 1 lacks these attributes.
    detector: FallDetector | None = None
    familiarity: Familiarity | None = None

    def __init__(
        self,
        model: Any,
        falls: Sequence[str] = (),
        alarm_threshold: float = 0.5,
        detector: FallDetector | None = None,
        familiarity: Familiarity | None = None,
    ) -> None:
        self.model = model
        self.falls = falls
        self.alarm_threshold = alarm_threshold
        self.detector = detector
        self.familiarity = familiarity

    @property
    def fall_detector(self) -> FallDetector | None:
        """The detector, which may be the model itself."""
        return self.model if isinstance(self.model, FallDetector) else self.detector

    @property
    def classes_(self) -> Array:
        return np.asarray(self.model.classes_)

    @property
    def feature_names_in_(self) -> Array:
        return np.asarray(self.model.feature_names_in_)

    @property
    def receptive_field_s(self) -> float:
        """How far to either side of a row the model looks; 0 if it takes each row alone."""
        classifier = getattr(self._trained, "estimator", self._trained)
        return float(getattr(classifier, "receptive_field_s", 0))

    @property
    def _trained(self) -> Any:
        return self.model.trained if isinstance(self.model, AdaptedClassifier) else self.model

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        return self.rule_out_empty_falls(self.model.predict_proba(features), features)

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])

    def find_unfamiliar(self, features: pd.DataFrame, probabilities: FloatArray) -> Array:
        """Mark the rows that are unlike all that the model was taught, given its answers."""
        if self.familiarity is None:
            return np.zeros(len(features), bool)
        if self._trained is not self.model:
            probabilities = self._trained.predict_proba(features)
        return self.familiarity.find_unfamiliar(features, probabilities)

    def adapted(
        self, features: pd.DataFrame, labels: Array, frame_s: float | None
    ) -> "AlarmClassifier":
        """Return a copy that is fitted to these rows. Those without a label are only context."""
        examples = np.flatnonzero(pd.notna(labels))
        labels = np.asarray(labels[examples], dtype=object)
        profiles = self.familiarity.profiles if self.familiarity else None
        if profiles:
            space = profiles.space
        else:
            layout = VectorLayout.of(features.reindex(columns=self.feature_names_in_), frame_s)
            space = VectorSpace.fit(layout, layout.vectors(features, examples))
        vectors = space.transform(features, examples)
        probabilities = self.model.predict_proba(features)[examples]
        model = AdaptedClassifier(self.model, space, self.falls, self.alarm_threshold)
        model.fit(vectors, probabilities, labels, profiles)
        familiarity = self.familiarity and self.familiarity.with_examples(vectors, labels)
        return AlarmClassifier(model, self.falls, self.alarm_threshold, self.detector, familiarity)

    def rule_out_empty_falls(self, probabilities: FloatArray, features: pd.DataFrame) -> FloatArray:
        """Give falls no probability in rows without features, where nothing was detected."""
        is_fall = np.isin(self.classes_, list(self.falls))
        if is_fall.all() or not is_fall.any():
            return probabilities
        is_empty = features.reindex(columns=self.feature_names_in_).isna().all(axis=1).to_numpy()
        others = (probabilities[is_empty] + np.finfo(float).tiny) * ~is_fall
        probabilities = probabilities.copy()
        probabilities[is_empty] = others / others.sum(axis=1, keepdims=True)
        return probabilities

    def best_estimator(self) -> Any:
        return self.model.best_estimator()
