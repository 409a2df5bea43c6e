"""A classifier for each sensor's columns, and a rule that combines their probabilities."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from harflow.core.streams import Array, FloatArray, kind_of, stream_of
from harflow.models.fusion.rules import FusionContext, FusionRule
from harflow.models.sequence.base import (
    UNLABELLED,
    SequenceClassifier,
    index_by_recording,
    recording_slices,
)
from harflow.models.tuning import TunedClassifier

SensorClassifier = TunedClassifier | SequenceClassifier

_ALLOW_NAN: dict[str, Any] = {"dtype": float, "ensure_all_finite": "allow-nan"}


class DecisionFusion(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Fits a copy of `estimator` for each sensor, and combines their probabilities by `rule`.

    `sensors` names each column's sensor. A row lacks a sensor if all those columns are NaN. The
    rule learns from probabilities for held-out `groups`; without groups, each row is its own.
    """

    def __init__(
        self, estimator: SensorClassifier, rule: FusionRule, sensors: Sequence[str] | None = None
    ) -> None:
        self.estimator = estimator
        self.rule = rule
        self.sensors = sensors

    def fit(self, X: FloatArray, y: Array, groups: Array | None = None) -> Self:
        return self.fit_rules(X, y, groups, [self.rule])[0][0]

    def fit_rules(
        self, X: FloatArray, y: Array, groups: Array | None, rules: Sequence[FusionRule]
    ) -> list[tuple[Self, FloatArray]]:
        """Fit this model with the first rule, and a copy with each other, on shared estimators.

        Each comes with its fused held-out probabilities, which are NaN where there are none.
        """
        values, labels = validate_data(self, X, y, **_ALLOW_NAN)
        check_classification_targets(labels)
        is_labelled = labels != UNLABELLED
        self.classes_ = np.unique(labels[is_labelled])
        codes = np.where(is_labelled, np.searchsorted(self.classes_, labels), -1)
        self.priors_ = np.bincount(codes[is_labelled]) / is_labelled.sum()
        sensors = np.array([""] * values.shape[1] if self.sensors is None else self.sensors)
        self.columns_ = [np.flatnonzero(sensors == sensor) for sensor in np.unique(sensors)]
        groups = np.arange(len(codes)) if groups is None else np.asarray(groups)
        table = _as_table(values, X)
        estimators, shared_held_out = self._fit_estimators(self.estimator, table, codes, groups)
        fitted = []
        for model, rule in zip([self, *(copy(self) for _ in rules[1:])], rules, strict=True):
            model.rule = rule
            model.estimators_ = estimators
            held_out = shared_held_out
            second = rule.second_classifier()
            if second is not None:
                estimator = clone(self.estimator).set_params(candidates=[second])
                extra, extra_held_out = self._fit_estimators(estimator, table, codes, groups)
                model.estimators_ = estimators + extra
                held_out = np.concatenate([held_out, extra_held_out])
            model.rule_ = clone(rule)
            model.rule_.fit(model._rule_inputs(held_out, table)[:, is_labelled], codes[is_labelled])
            is_empty = np.isnan(held_out).all(axis=(0, 2)).reshape(-1, 1)
            fitted.append((model, np.where(is_empty, np.nan, model.fuse(held_out, table))))
        return fitted

    def _fit_estimators(
        self, estimator: SensorClassifier, table: pd.DataFrame, codes: Array, groups: Array
    ) -> tuple[list[SensorClassifier | None], FloatArray]:
        estimators: list[SensorClassifier | None] = []
        labels = np.where(codes < 0, UNLABELLED, codes.astype(str))
        held_out = np.full((len(self.columns_), len(codes), len(self.classes_)), np.nan)
        for sensor, columns in enumerate(self.columns_):
            rows, features = _rows_with_sensor(table, columns)
            model = clone(estimator) if (codes[rows] >= 0).any() else None
            estimators.append(model)
            if model is not None:
                probabilities = model.fit_held_out(features, labels[rows], groups[rows])
                held_out[sensor, rows] = self._over_all_classes(model, probabilities)
        return estimators, held_out

    def _over_all_classes(
        self, estimator: SensorClassifier, probabilities: FloatArray
    ) -> FloatArray:
        """A class that a sensor was never trained on gets its prior: the sensor cannot tell."""
        seen = estimator.classes_.astype(int)
        padded = np.tile(self.priors_, (len(probabilities), 1))
        padded[:, seen] = probabilities * self.priors_[seen].sum()
        return np.where(np.isnan(probabilities[:, :1]), np.nan, padded)

    def sensor_probabilities(self, X: FloatArray) -> FloatArray:
        """Predict with each estimator, in the shape (estimator, row, class)."""
        check_is_fitted(self)
        if isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_"):
            X = index_by_recording(X).reindex(columns=self.feature_names_in_)
        table = _as_table(validate_data(self, X, reset=False, **_ALLOW_NAN), X)
        by_sensor = np.full((len(self.estimators_), len(table), len(self.classes_)), np.nan)
        for index, estimator in enumerate(self.estimators_):
            rows, features = _rows_with_sensor(table, self.columns_[index % len(self.columns_)])
            if estimator is not None and rows.any():
                probabilities = estimator.predict_proba(features)
                by_sensor[index, rows] = self._over_all_classes(estimator, probabilities)
        return by_sensor

    def predict_proba(self, X: FloatArray) -> FloatArray:
        """Named columns may be absent. A row that has no sensor gets the priors."""
        return self.fuse(self.sensor_probabilities(X), X)

    def fuse(self, by_sensor: FloatArray, rows: Any) -> FloatArray:
        support = self.rule_.support(self._rule_inputs(by_sensor, rows)) + np.finfo(float).tiny
        support[np.isnan(by_sensor).all(axis=(0, 2))] = self.priors_
        return np.asarray(support / support.sum(axis=1, keepdims=True))

    def _rule_inputs(self, by_sensor: FloatArray, rows: Any) -> FloatArray:
        names = getattr(self, "feature_names_in_", [""] * self.n_features_in_)
        context = FusionContext(
            classes=list(map(str, self.classes_)),
            kinds=[kind_of(stream_of(names[columns[0]])) for columns in self.columns_],
            recordings=recording_slices(_as_table(by_sensor[0], rows)),
        )
        return np.asarray(self.rule_.inputs(by_sensor, context))

    def predict(self, X: FloatArray) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def best_estimator(self) -> FusionRule:
        return self.rule

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _as_table(values: FloatArray, original: Any) -> pd.DataFrame:
    """The values with numbered columns, and the recordings of `original` as their index."""
    index = index_by_recording(original).index if isinstance(original, pd.DataFrame) else None
    return pd.DataFrame(values, index, np.arange(values.shape[1]).astype(str))


def _rows_with_sensor(table: pd.DataFrame, columns: Array) -> tuple[Array, pd.DataFrame]:
    """Which rows have any of a sensor's columns, and those rows of those columns."""
    features = table.iloc[:, columns]
    rows = features.notna().any(axis=1).to_numpy()
    return rows, features[rows]
