"""What models of sequences share. Their rows are a recording's frames, in order."""

from abc import abstractmethod
from collections.abc import Hashable
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin

from harflow.core.streams import Array, FloatArray

UNLABELLED = ""


def by_recording(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with their recording as the index, which is how models tell sequences apart."""
    return rows.set_index("recording") if "recording" in rows else rows


def sequences(rows: pd.DataFrame) -> list[slice]:
    """Each recording's rows. Without such an index, they are all one recording's."""
    changes = np.flatnonzero(np.diff(rows.index.factorize()[0])) + 1
    changes = changes if rows.index.name == "recording" else changes[:0]
    return [slice(*ends) for ends in pairwise([0, *changes, len(rows)])]


class SequenceModel(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """It prepares, tunes and calibrates itself, and `step_s` is set to the length of its frames.

    It is given unlabelled rows too. They are context, and never a target.
    """

    step_s: float
    # Whether its fits are much quicker when one process does all folds, with one `cache`.
    shares_work = False

    def fit(self, features: pd.DataFrame, labels: Array, groups: Array) -> Self:
        self.fit_held_out(features, labels, groups)
        return self

    def fit_held_out(
        self,
        features: pd.DataFrame,
        labels: Array,
        groups: Array,
        cache: dict[Hashable, Any] | None = None,
    ) -> FloatArray:
        """Fit, and give chances for the rows whose groups were held out; NaN for the others.

        `cache` keeps work on some of a table's rows, for other fits on the same table.
        """
        labels = np.asarray(labels, dtype=str)
        classes = np.unique(labels[labels != UNLABELLED])
        self.classes_ = classes.astype(object)
        # A stream that no training row has must leave the model as it would be without it.
        self.feature_names_in_ = np.array(features.columns[features.notna().any()], dtype=object)
        codes = np.where(labels == UNLABELLED, -1, np.searchsorted(classes, labels))
        return self._fit(
            features[self.feature_names_in_],
            codes,
            np.asarray(groups),
            {} if cache is None else cache,
        )

    def predict_proba(self, features: pd.DataFrame) -> FloatArray:
        """Each recording is predicted alone. Columns of a missing stream may be absent."""
        known = by_recording(features).reindex(columns=self.feature_names_in_)
        return np.concatenate(
            [self._predict_recording(known.iloc[rows]) for rows in sequences(known)]
        )

    def predict(self, features: pd.DataFrame) -> Array:
        return np.asarray(self.classes_[self.predict_proba(features).argmax(axis=1)])

    @property
    @abstractmethod
    def reach_s(self) -> float:
        """How far to either side a frame's prediction looks. Its work repeats at this period."""

    def chosen(self) -> Self:
        return self

    @abstractmethod
    def _fit(
        self, features: pd.DataFrame, codes: Array, groups: Array, cache: dict[Hashable, Any]
    ) -> FloatArray: ...

    @abstractmethod
    def _predict_recording(self, recording: pd.DataFrame) -> FloatArray: ...
