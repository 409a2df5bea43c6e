"""A fitted classifier together with its rule for fall alarms. This is what gets stored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin

from harflow.core.streams import Array, FloatArray
from harflow.models.detector.detector import FallDetector


class AlarmClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Wraps a fitted `model`. An alarm is due when its `falls` are `alarm_threshold` likely.

    A `detector` raises the alarms instead, in a recording that has one of its streams.
    """

    detector: FallDetector | None = None  # A stored model of format 1 lacks the attribute.

    def __init__(
        self,
        model: Any,
        falls: Sequence[str] = (),
        alarm_threshold: float = 0.5,
        detector: FallDetector | None = None,
    ) -> None:
        self.model = model
        self.falls = falls
        self.alarm_threshold = alarm_threshold
        self.detector = detector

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
        classifier = getattr(self.model, "estimator", self.model)
        return float(getattr(classifier, "receptive_field_s", 0))

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        return self.rule_out_empty_falls(self.model.predict_proba(features), features)

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])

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
