"""Decision fusion: a model for each sensor's columns, and a rule over their chances."""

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
from harflow.models.fusion.rules import Panel, Rule
from harflow.models.sequence.base import UNLABELLED, SequenceModel, by_recording, sequences
from harflow.models.tuning import TunedClassifier

Member = TunedClassifier | SequenceModel

_WITH_GAPS: dict[str, Any] = {"dtype": float, "ensure_all_finite": "allow-nan"}


class DecisionFusion(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """`sensors` names each column's sensor. A row lacks one if all those columns are NaN.

    A copy of `member` is fitted for each sensor, on the rows that have it. The `rule` learns from
    their chances for held-out `groups`; without groups, rows are dealt out.
    """

    def __init__(self, member: Member, rule: Rule, sensors: Sequence[str] | None = None) -> None:
        self.member = member
        self.rule = rule
        self.sensors = sensors

    def fit(self, X: FloatArray, y: Array, groups: Array | None = None) -> Self:
        return self.fit_rules(X, y, groups, [self.rule])[0][0]

    def fit_rules(
        self, X: FloatArray, y: Array, groups: Array | None, rules: Sequence[Rule]
    ) -> list[tuple[Self, FloatArray]]:
        """This model under the first rule, and a copy for each other. They share their members.

        Each comes with what its rule makes of the held-out chances, and NaN where there are none.
        """
        values, labels = validate_data(self, X, y, **_WITH_GAPS)
        check_classification_targets(labels)
        known = labels != UNLABELLED
        self.classes_ = np.unique(labels[known])
        codes = np.where(known, np.searchsorted(self.classes_, labels), -1)
        self.priors_ = np.bincount(codes[known]) / known.sum()
        sensors = np.array([""] * values.shape[1] if self.sensors is None else self.sensors)
        self.columns_ = [np.flatnonzero(sensors == each) for each in np.unique(sensors)]
        groups = np.arange(len(codes)) if groups is None else np.asarray(groups)
        table = _table(values, X)
        members, held_out = self._fit_members(self.member, table, codes, groups)
        fitted = []
        for model, rule in zip([self, *(copy(self) for _ in rules[1:])], rules, strict=True):
            model.rule, model.members_, probabilities = rule, members, held_out
            if (second := rule.second_classifier()) is not None:
                member = clone(self.member).set_params(candidates=[second])
                more, theirs = self._fit_members(member, table, codes, groups)
                model.members_, probabilities = members + more, np.concatenate([held_out, theirs])
            model.rule_ = clone(rule)
            model.rule_.fit(model._arranged(probabilities, table)[:, known], codes[known])
            blank = np.isnan(probabilities).all(axis=(0, 2)).reshape(-1, 1)
            fitted.append((model, np.where(blank, np.nan, model.fuse(probabilities, table))))
        return fitted

    def _fit_members(
        self, member: Member, table: pd.DataFrame, codes: Array, groups: Array
    ) -> tuple[list[Member | None], FloatArray]:
        members: list[Member | None] = []
        labels = np.where(codes < 0, UNLABELLED, codes.astype(str))
        held_out = np.full((len(self.columns_), len(codes), len(self.classes_)), np.nan)
        for probabilities, columns in zip(held_out, self.columns_, strict=True):
            rows, own = _present(table, columns)
            members.append(model := clone(member) if (codes[rows] >= 0).any() else None)
            if model is not None:
                found = model.fit_held_out(own, labels[rows], groups[rows])
                probabilities[rows] = self._widen(model, found)
        return members, held_out

    def _widen(self, member: Member, probabilities: FloatArray) -> FloatArray:
        """A class that a sensor was never trained on gets its prior: the sensor cannot tell."""
        known = member.classes_.astype(int)
        wide = np.tile(self.priors_, (len(probabilities), 1))
        wide[:, known] = probabilities * self.priors_[known].sum()
        return np.where(np.isnan(probabilities[:, :1]), np.nan, wide)

    def probabilities(self, X: FloatArray) -> FloatArray:
        """Each member's, of shape (member, row, class). Named columns may be absent."""
        check_is_fitted(self)
        if isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_"):
            X = by_recording(X).reindex(columns=self.feature_names_in_)
        values = _table(validate_data(self, X, reset=False, **_WITH_GAPS), X)
        probabilities = np.full((len(self.members_), len(values), len(self.classes_)), np.nan)
        for index, member in enumerate(self.members_):
            rows, own = _present(values, self.columns_[index % len(self.columns_)])
            if member is not None and rows.any():
                probabilities[index, rows] = self._widen(member, member.predict_proba(own))
        return probabilities

    def predict_proba(self, X: FloatArray) -> FloatArray:
        """A row that has no sensor gets the priors."""
        return self.fuse(self.probabilities(X), X)

    def fuse(self, probabilities: FloatArray, rows: Any) -> FloatArray:
        support = self.rule_.support(self._arranged(probabilities, rows)) + np.finfo(float).tiny
        support[np.isnan(probabilities).all(axis=(0, 2))] = self.priors_
        return np.asarray(support / support.sum(axis=1, keepdims=True))

    def _arranged(self, probabilities: FloatArray, rows: Any) -> FloatArray:
        names = getattr(self, "feature_names_in_", [""] * self.n_features_in_)
        kinds = [kind_of(stream_of(names[columns[0]])) for columns in self.columns_]
        panel = Panel(
            list(map(str, self.classes_)), kinds, sequences(_table(probabilities[0], rows))
        )
        return np.asarray(self.rule_.arrange(probabilities, panel))

    def predict(self, X: FloatArray) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def chosen(self) -> Rule:
        return self.rule

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _table(values: FloatArray, given: Any) -> pd.DataFrame:
    index = by_recording(given).index if isinstance(given, pd.DataFrame) else None
    return pd.DataFrame(values, index, np.arange(values.shape[1]).astype(str))


def _present(table: pd.DataFrame, columns: Array) -> tuple[Array, pd.DataFrame]:
    """Which rows have a sensor, and their features of it."""
    own = table.iloc[:, columns]
    rows = own.notna().any(axis=1).to_numpy()
    return rows, own[rows]
