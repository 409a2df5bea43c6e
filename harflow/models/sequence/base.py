"""What classifiers of sequences share. Their rows are a recording's frames, in order."""

from abc import abstractmethod
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin

from harflow.core.streams import Array, FloatArray
from harflow.models.sequence.fold_cache import FoldCache

UNLABELLED = ""

_VALIDATION_SHARE = 0.15


def index_by_recording(rows: pd.DataFrame) -> pd.DataFrame:
    """Make the recording the index, which is how classifiers tell sequences apart."""
    return rows.set_index("recording") if "recording" in rows else rows


def recording_slices(rows: pd.DataFrame) -> list[slice]:
    """Find each recording's rows. Without an index of recordings, all rows are of one."""
    if rows.index.name != "recording":
        return [slice(0, len(rows))]
    changes = np.flatnonzero(np.diff(rows.index.factorize()[0])) + 1
    return [slice(*ends) for ends in pairwise([0, *changes, len(rows)])]


def validation_rows(groups: Array, codes: Array, rng: np.random.Generator) -> Array:
    """Pick the rows of a few subjects for a network not to train on. One is always left to it."""
    subjects = rng.permutation(np.unique(groups[codes >= 0]))
    count = min(len(subjects) - 1, max(1, round(_VALIDATION_SHARE * len(subjects))))
    return np.isin(groups, subjects[:count])


class SequenceClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A classifier of frames of `step_s`, which scales, tunes and calibrates itself.

    It is given unlabelled rows too. They are context, and never a target.
    """

    step_s: float
    # Whether its fits are much quicker when one process does all folds, with one `FoldCache`.
    uses_fold_cache = False

    def fit(self, features: pd.DataFrame, labels: Array, groups: Array) -> Self:
        self.fit_held_out(features, labels, groups)
        return self

    def fit_held_out(
        self, features: pd.DataFrame, labels: Array, groups: Array, cache: FoldCache | None = None
    ) -> FloatArray:
        """Fit, and return probabilities for the rows whose groups were held out; NaN for others."""
        labels = np.asarray(labels, dtype=str)
        classes = np.unique(labels[labels != UNLABELLED])
        self.classes_ = classes.astype(object)
        # A stream that no training row has must leave the model as it would be without it.
        self.feature_names_in_ = np.array(features.columns[features.notna().any()], dtype=object)
        codes = np.where(labels == UNLABELLED, -1, np.searchsorted(classes, labels))
        features = features[self.feature_names_in_]
        return self._fit(features, codes, np.asarray(groups), cache or FoldCache())

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        """Each recording is predicted alone. Columns of a missing stream may be absent."""
        features = index_by_recording(features).reindex(columns=self.feature_names_in_)
        recordings = (features.iloc[rows] for rows in recording_slices(features))
        return np.concatenate(list(map(self._predict_recording, recordings)))

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])

    @property
    @abstractmethod
    def receptive_field_s(self) -> float:
        """How far to either side a frame's prediction looks. Its work repeats at this period."""

    def best_estimator(self) -> Self:
        return self

    @abstractmethod
    def _fit(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: FoldCache
    ) -> FloatArray: ...

    @abstractmethod
    def _predict_recording(self, frames: pd.DataFrame) -> FloatArray: ...
