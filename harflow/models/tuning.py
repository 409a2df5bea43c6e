"""Grid search and calibration, both on subjects whom the candidate has not seen."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GroupKFold
from sklearn.utils.validation import has_fit_parameter

from harflow.core.streams import Array, FloatArray
from harflow.models.calibration import UNSEEN_CLASS_SCORE, fit_temperature


def is_resampler(step: Any) -> bool:
    """Whether a step changes the training rows, as SMOTE does, rather than transforming all."""
    return hasattr(step, "fit_resample")


class FittedPipeline:
    """Fitted transformers, followed by several classifiers that share their output."""

    def __init__(
        self,
        prepare: Sequence[Any],
        classifiers: Sequence[Any],
        values: FloatArray,
        codes: Array,
        metadata: Mapping[str, Array],
    ) -> None:
        """`metadata` has the rows' `groups` and `environments`, for steps that ask for them."""
        # A stream that no training row has must leave the model as it would be without it.
        self.used_columns = ~np.isnan(values).all(axis=0)
        self.transformers = []
        if not self.used_columns.any() or len(set(codes)) < 2:
            prepare = []
            classifiers = [DummyClassifier()] * len(classifiers)
        values = values[:, self.used_columns]
        for step in map(clone, prepare):
            if is_resampler(step):
                values, codes = step.fit_resample(values, codes)
                metadata = {}
            else:
                wanted = {key: metadata[key] for key in metadata if has_fit_parameter(step, key)}
                values = step.fit_transform(values, codes, **wanted)
                self.transformers.append(step)
        self.classifiers = [clone(classifier).fit(values, codes) for classifier in classifiers]

    def scores(self, values: FloatArray, n_classes: int) -> FloatArray:
        """Score the rows with each classifier, in the shape (classifier, row, class)."""
        values = values[:, self.used_columns]
        for transformer in self.transformers:
            values = transformer.transform(values)
        scores = np.full((len(self.classifiers), len(values), n_classes), UNSEEN_CLASS_SCORE)
        for table, classifier in zip(scores, self.classifiers, strict=True):
            table[:, classifier.classes_] = _class_scores(classifier, values)
        return scores


def _class_scores(classifier: Any, values: FloatArray) -> FloatArray:
    if not hasattr(classifier, "decision_function"):
        return np.asarray(np.log(classifier.predict_proba(values) + 1e-6))
    margins = classifier.decision_function(values)
    return np.column_stack([-margins, margins]) if margins.ndim == 1 else np.asarray(margins)


class TunedClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The best of `candidates` after the steps in `prepare`, with calibrated probabilities.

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
        """Fit, and return each row's probabilities from a model that had not seen its group.

        With one group or one inner fold, no one is held out. The first candidate is then used
        without calibration, and the probabilities are NaN.
        """
        self.feature_names_in_ = np.array(features.columns, dtype=object)
        classes, codes = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
        self.classes_ = classes.astype(object)
        values = features.to_numpy(float)
        metadata = {"groups": groups}
        if environments is not None:
            metadata["environments"] = environments
        self.best_index_ = 0
        self.temperature_ = 1.0
        scores = np.full((len(self.candidates), len(values), len(classes)), np.nan)
        if min(len(set(groups)), self.inner_folds) > 1:
            for train, test in self._splits(groups):
                train_metadata = {key: column[train] for key, column in metadata.items()}
                pipeline = FittedPipeline(
                    self.prepare, self.candidates, values[train], codes[train], train_metadata
                )
                scores[:, test] = pipeline.scores(values[test], len(classes))
            # Classes that are balanced for training count alike in the choice too.
            is_balanced = any(map(is_resampler, self.prepare))
            is_balanced |= getattr(self.candidates[0], "balances_classes", False)
            weights = 1 / np.bincount(codes)[codes] if is_balanced else np.ones(len(codes))
            self.best_index_ = int(((scores.argmax(axis=2) == codes) @ weights).argmax())
            self.temperature_ = fit_temperature(scores[self.best_index_], codes)
        best = [self.best_estimator()]
        self.pipeline_ = FittedPipeline(self.prepare, best, values, codes, metadata)
        return np.asarray(softmax(scores[self.best_index_] / self.temperature_, axis=1))

    def selected_features(self) -> list[str]:
        """The features that reach the classifier, or none if no step selects among them."""
        steps = self.pipeline_.transformers
        names = self.feature_names_in_[self.pipeline_.used_columns]
        selectors = [index for index, step in enumerate(steps) if hasattr(step, "get_support")]
        if not selectors or not all(hasattr(step, "get_feature_names_out") for step in steps):
            return []
        for step in steps[: selectors[-1] + 1]:
            names = step.get_feature_names_out(names)
        return list(names)

    def best_estimator(self) -> Any:
        return self.candidates[self.best_index_]

    def _splits(self, groups: Array) -> Iterator[tuple[Array, Array]]:
        folds = GroupKFold(min(self.inner_folds, len(set(groups))))
        yield from folds.split(groups, groups=groups)

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        """Columns are found by name. Those of a stream that is missing may be absent or NaN."""
        if not features.columns.isin(self.feature_names_in_).any():
            raise ValueError(
                "None of the columns is a feature of the model. "
                f"Give it columns such as {self.feature_names_in_[0]}."
            )
        values = features.reindex(columns=self.feature_names_in_).to_numpy(float)
        scores = self.pipeline_.scores(values, len(self.classes_))[0]
        return np.asarray(softmax(scores / self.temperature_, axis=1))

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])
