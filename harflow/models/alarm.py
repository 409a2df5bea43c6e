"""A fitted model as it is stored and used."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin

from harflow.core.streams import Array, FloatArray


class AlarmClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A `model`, which of its classes are `falls`, and the chance of one that raises an alarm.

    A row with no features is never a fall: nothing was detected there, or nothing measured.
    """

    def __init__(self, model: Any, falls: Sequence[str] = (), alarm_threshold: float = 0.5) -> None:
        self.model = model
        self.falls = falls
        self.alarm_threshold = alarm_threshold

    @property
    def classes_(self) -> Array:
        return np.asarray(self.model.classes_)

    @property
    def feature_names_in_(self) -> Array:
        return np.asarray(self.model.feature_names_in_)

    @property
    def reach_s(self) -> float:
        return float(getattr(getattr(self.model, "member", self.model), "reach_s", 0))

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        return self.screen(self.model.predict_proba(features), features)

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])

    def screen(self, probabilities: FloatArray, features: pd.DataFrame) -> FloatArray:
        is_fall = np.isin(self.classes_, list(self.falls))
        if is_fall.all() or not is_fall.any():
            return probabilities
        blank = features.reindex(columns=self.feature_names_in_).isna().all(axis=1).to_numpy()
        others = (probabilities[blank] + np.finfo(float).tiny) * ~is_fall
        probabilities = probabilities.copy()
        probabilities[blank] = others / others.sum(axis=1, keepdims=True)
        return probabilities

    def fall_probability(self, probabilities: FloatArray) -> FloatArray:
        return np.asarray(probabilities[:, np.isin(self.classes_, list(self.falls))].sum(axis=1))

    def chosen(self) -> Any:
        return self.model.chosen()
