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

from harflow.core.streams import Array, FloatArray
from harflow.models.rules import Rule
from harflow.models.tuning import Tuned

_WITH_GAPS: dict[str, Any] = {"dtype": float, "ensure_all_finite": "allow-nan"}


class DecisionFusion(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """`sensors` names each column's sensor. A row lacks one if all those columns are NaN.

    A copy of `member` is fitted for each sensor, on the rows that have it. The `rule` learns from
    their chances for held-out `groups`; without groups, rows are dealt out.
    """

    def __init__(self, member: Tuned, rule: Rule, sensors: Sequence[str] | None = None) -> None:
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
        self.classes_, codes = np.unique(labels, return_inverse=True)
        self.priors_ = np.bincount(codes) / len(codes)
        sensors = np.array([""] * values.shape[1] if self.sensors is None else self.sensors)
        self.columns_ = [np.flatnonzero(sensors == each) for each in np.unique(sensors)]
        groups = np.arange(len(codes)) if groups is None else np.asarray(groups)
        members, held_out = self._fit_members(self.member, values, codes, groups)
        fitted = []
        for model, rule in zip([self, *(copy(self) for _ in rules[1:])], rules, strict=True):
            model.rule, model.members_, chances = rule, members, held_out
            if (second := rule.second_classifier()) is not None:
                member = clone(self.member).set_params(candidates=[second])
                more, theirs = self._fit_members(member, values, codes, groups)
                model.members_, chances = members + more, np.concatenate([held_out, theirs])
            model.rule_ = clone(rule).fit(chances, codes)
            fitted.append((model, model._fused(chances, np.nan)))
        return fitted

    def _fit_members(
        self, member: Tuned, values: FloatArray, codes: Array, groups: Array
    ) -> tuple[list[Tuned | None], FloatArray]:
        members: list[Tuned | None] = []
        held_out = np.full((len(self.columns_), len(codes), len(self.classes_)), np.nan)
        for chances, columns in zip(held_out, self.columns_, strict=True):
            rows, own = _present(values, columns)
            members.append(model := clone(member) if rows.any() else None)
            if model is not None:
                chances[rows] = self._widen(
                    model, model.fit_held_out(own, codes[rows], groups[rows])
                )
        return members, held_out

    def _widen(self, member: Tuned, chances: FloatArray) -> FloatArray:
        """A class that a sensor was never trained on gets its prior: the sensor cannot tell."""
        known = member.classes_.astype(int)
        wide = np.tile(self.priors_, (len(chances), 1))
        wide[:, known] = chances * self.priors_[known].sum()
        return wide

    def chances(self, X: FloatArray) -> FloatArray:
        """Each member's, of shape (member, row, class). Named columns may be absent."""
        check_is_fitted(self)
        if isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_"):
            X = X.reindex(columns=self.feature_names_in_)
        values = validate_data(self, X, reset=False, **_WITH_GAPS)
        chances = np.full((len(self.members_), len(values), len(self.classes_)), np.nan)
        for index, member in enumerate(self.members_):
            rows, own = _present(values, self.columns_[index % len(self.columns_)])
            if member is not None and rows.any():
                chances[index, rows] = self._widen(member, member.predict_proba(own))
        return chances

    def predict_proba(self, X: FloatArray) -> FloatArray:
        """A row that has no sensor gets the priors."""
        return self._fused(self.chances(X), self.priors_)

    def _fused(self, chances: FloatArray, blank: float | FloatArray) -> FloatArray:
        support = self.rule_.support(chances) + np.finfo(float).tiny
        support[np.isnan(chances).all(axis=(0, 2))] = blank
        return np.asarray(support / support.sum(axis=1, keepdims=True))

    def predict(self, X: FloatArray) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def chosen(self) -> Rule:
        return self.rule

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _present(values: FloatArray, columns: Array) -> tuple[Array, pd.DataFrame]:
    """Which rows have a sensor, and their features of it."""
    rows = np.asarray(~np.isnan(values[:, columns]).all(axis=1))
    return rows, pd.DataFrame(values[np.ix_(rows, columns)], columns=columns.astype(str))
