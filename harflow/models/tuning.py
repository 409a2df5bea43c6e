"""Grid search and calibration, both on people whom the candidate has not seen."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GroupKFold
from sklearn.utils.validation import has_fit_parameter

from harflow.core.streams import Array, FloatArray

_NEVER = -1e3  # The score of a class that a classifier was not trained on.


def resamples(step: Any) -> bool:
    """Such a step changes the training rows, and no others."""
    return hasattr(step, "fit_resample")


class Fit:
    """Classifiers that share one fitted preparation, as the grid does not change it."""

    def __init__(
        self,
        prepare: Sequence[Any],
        classifiers: Sequence[Any],
        values: FloatArray,
        codes: Array,
        whose: Mapping[str, Array],
    ) -> None:
        """`whose` has the rows' `groups` and `environments`, for steps that ask for them."""
        # A stream that no training row has must leave the model as it would be without it.
        self.used = ~np.isnan(values).all(axis=0)
        self.prepare = []
        if not self.used.any() or len(set(codes)) < 2:
            prepare, classifiers = [], [DummyClassifier()] * len(classifiers)
        values = values[:, self.used]
        for step in map(clone, prepare):
            if resamples(step):
                (values, codes), whose = step.fit_resample(values, codes), {}
            else:
                extra = {key: own for key, own in whose.items() if has_fit_parameter(step, key)}
                values = step.fit_transform(values, codes, **extra)
                self.prepare.append(step)
        self.classifiers = [clone(classifier).fit(values, codes) for classifier in classifiers]

    def scores(self, values: FloatArray, classes: int) -> FloatArray:
        """Of shape (classifier, row, class)."""
        values = values[:, self.used]
        for step in self.prepare:
            values = step.transform(values)
        scores = np.full((len(self.classifiers), len(values), classes), _NEVER)
        for own, classifier in zip(scores, self.classifiers, strict=True):
            if hasattr(classifier, "decision_function"):
                raw = classifier.decision_function(values)
                own[:, classifier.classes_] = np.column_stack([-raw, raw]) if raw.ndim == 1 else raw
            else:
                own[:, classifier.classes_] = np.log(classifier.predict_proba(values) + 1e-6)
        return scores


class TunedClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The best of `candidates` after `prepare`, with probabilities by temperature scaling.

    It chooses as GridSearchCV does. It also keeps the held-out scores, so that calibration costs
    no more fits, and it copes with an inner fold that lacks a class or a stream.
    """

    def __init__(self, prepare: list[Any], candidates: list[Any], inner_folds: int = 3) -> None:
        self.prepare = prepare
        self.candidates = candidates
        self.inner_folds = inner_folds

    def fit(self, features: pd.DataFrame, labels: Array, groups: Array) -> Self:
        self.fit_held_out(features, labels, groups)
        return self

    def fit_held_out(
        self,
        features: pd.DataFrame,
        labels: Array,
        groups: Array,
        environments: Array | None = None,
    ) -> FloatArray:
        """Fit, and give each row's chances by a model that had not seen its group.

        With one group there is no one to hold out: the first candidate stands, uncalibrated, and
        the chances are NaN.
        """
        self.feature_names_in_ = np.array(features.columns, dtype=object)
        classes, codes = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
        self.classes_ = classes.astype(object)
        values = features.to_numpy(float)
        whose = {"groups": groups}
        if environments is not None:
            whose["environments"] = environments
        self.best_, self.temperature_ = 0, 1.0
        scores = np.full((len(self.candidates), len(values), len(classes)), np.nan)
        if len(set(groups)) > 1:
            for train, test in self._splits(groups):
                theirs = {key: own[train] for key, own in whose.items()}
                fit = Fit(self.prepare, self.candidates, values[train], codes[train], theirs)
                scores[:, test] = fit.scores(values[test], len(classes))
            # Classes that are balanced for training count alike in the choice too.
            balanced = any(map(resamples, self.prepare))
            weights = 1 / np.bincount(codes)[codes] if balanced else np.ones(len(codes))
            self.best_ = int(((scores.argmax(axis=2) == codes) @ weights).argmax())
            self.temperature_ = temperature(scores[self.best_], codes)
        self.fit_ = Fit(self.prepare, [self.chosen()], values, codes, whose)
        return np.asarray(softmax(scores[self.best_] / self.temperature_, axis=1))

    def selected(self) -> list[str]:
        """The features that reach the classifier, if a step selects among them."""
        steps, names = self.fit_.prepare, self.feature_names_in_[self.fit_.used]
        selectors = [index for index, step in enumerate(steps) if hasattr(step, "get_support")]
        if not selectors or not all(hasattr(step, "get_feature_names_out") for step in steps):
            return []
        for step in steps[: selectors[-1] + 1]:
            names = step.get_feature_names_out(names)
        return list(names)

    def chosen(self) -> Any:
        return self.candidates[self.best_]

    def _splits(self, groups: Array) -> Iterator[tuple[Array, Array]]:
        folds = GroupKFold(min(self.inner_folds, len(set(groups))))
        yield from folds.split(groups, groups=groups)

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        """Columns are found by name. Those of a stream that is missing may be absent or NaN."""
        if not features.columns.isin(self.feature_names_in_).any():
            raise ValueError(f"No column is a feature, such as {self.feature_names_in_[0]}.")
        values = features.reindex(columns=self.feature_names_in_).to_numpy(float)
        scores = self.fit_.scores(values, len(self.classes_))[0]
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])


def temperature(scores: FloatArray, codes: Array) -> float:
    """The divisor that makes held-out scores the likeliest probabilities (Guo et al. 2017)."""
    rows = np.flatnonzero(scores[np.arange(len(codes)), codes] > _NEVER)
    if not len(rows):
        return 1.0
    scores = scores[rows]
    # Platt's targets: n right answers do not prove certainty, only about n / (n + 1).
    known, doubt = scores > _NEVER, 1 / (len(rows) + 2)
    targets = doubt * known / known.sum(axis=1, keepdims=True)
    targets[np.arange(len(rows)), codes[rows]] += 1 - doubt

    def loss(log_temperature: float) -> float:
        return float(-np.sum(targets * log_softmax(scores / np.exp(log_temperature), axis=1)))

    return float(np.exp(minimize_scalar(loss, bounds=(-5, 4), method="bounded").x))
