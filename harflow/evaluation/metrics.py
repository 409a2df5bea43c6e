"""Measures of held-out predictions. All follow from a confusion matrix for each subject."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from harflow.core.streams import FloatArray

METRIC_TITLES = {
    "accuracy": "accuracy",
    "macro_f1": "macro-F1",
    "balanced_accuracy": "balanced accuracy",
}
_RESAMPLES = 2000

# None stands for a measure that is undefined, such as the recall of a class that never occurs.
Metrics = dict[str, float | None]


@dataclass(frozen=True)
class Confusion:
    """Confusion matrices, in recordings or seconds, of shape (subject, true, predicted)."""

    subjects: list[str]
    classes: list[str]
    counts: FloatArray

    @classmethod
    def from_predictions(cls, predictions: pd.DataFrame, by_time: bool) -> Self:
        """Count one model's predictions. Those without a label are not scored."""
        rows = predictions[predictions["label"].notna()]
        subject_codes, subjects = pd.factorize(rows["subject"], sort=True)
        class_codes, classes = pd.factorize(
            pd.concat([rows["label"], rows["predicted"]]), sort=True
        )
        counts = np.zeros((len(subjects), len(classes), len(classes)))
        weights = (rows["end_s"] - rows["start_s"]).to_numpy() if by_time else 1
        np.add.at(counts, (subject_codes, *np.split(class_codes, 2)), weights)
        return cls(list(subjects), list(classes), counts)

    @property
    def matrix(self) -> FloatArray:
        return np.asarray(self.counts.sum(axis=0))

    def pooled(self) -> Metrics:
        if not self.classes:
            return dict.fromkeys(METRIC_TITLES)
        return {name: float(value) for name, value in _overall(self.matrix).items()}

    def per_class(self) -> dict[str, Metrics]:
        return _by_name(self.classes, {**_by_class(self.matrix), "support": self.matrix.sum(1)})

    def per_subject(self) -> dict[str, Metrics]:
        if not self.subjects:
            return {}
        support = self.counts.sum(axis=(1, 2))
        return _by_name(self.subjects, {**_overall(self.counts), "support": support})

    def by_subject(self, metric: str) -> pd.Series:
        return pd.Series({name: row[metric] for name, row in self.per_subject().items()})

    def intervals(self, seed: int) -> dict[str, tuple[float, float]]:
        """95 % bootstrap intervals over subjects, whose own recordings are not independent."""
        n_subjects = len(self.subjects)
        if n_subjects < 2:
            return {}
        rng = np.random.default_rng(seed)
        draws = rng.multinomial(n_subjects, [1 / n_subjects] * n_subjects, _RESAMPLES)
        resampled = _overall(np.einsum("ds,stp->dtp", draws, self.counts))
        return {
            name: (float(np.quantile(values, 0.025)), float(np.quantile(values, 0.975)))
            for name, values in resampled.items()
        }

    def falls(self, fall_labels: Collection[str]) -> Metrics:
        """Score falls against all else. One kind of fall taken for another counts as detected."""
        is_fall = np.isin(self.classes, list(fall_labels))
        membership = np.array([is_fall, ~is_fall], float)
        binary_matrix = membership @ self.matrix @ membership.T
        fall, other = _by_name(["fall", "other"], _by_class(binary_matrix)).values()
        return {
            "sensitivity": fall["recall"],
            "specificity": other["recall"],
            "precision": fall["precision"],
        }


def share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def accuracy_by_recording(predictions: pd.DataFrame) -> pd.Series:
    """The share of each recording's labelled time that is predicted rightly."""
    rows = predictions[predictions["label"].notna()]
    duration_s = rows["end_s"] - rows["start_s"]
    right_s = duration_s * (rows["label"] == rows["predicted"])
    return right_s.groupby(rows["recording"]).sum() / duration_s.groupby(rows["recording"]).sum()


def unfamiliar_share(predictions: pd.DataFrame, by_time: bool) -> float | None:
    """The share of the labelled predictions, or of their time, that is marked as unfamiliar."""
    rows = predictions.reindex(columns=["start_s", "end_s", "label", "unfamiliar"]).dropna()
    weights = rows["end_s"] - rows["start_s"] if by_time else pd.Series(1, rows.index)
    return share(weights[rows["unfamiliar"].to_numpy(bool)].sum(), weights.sum())


def _by_class(matrices: FloatArray) -> dict[str, FloatArray]:
    true_positives = np.diagonal(matrices, axis1=-2, axis2=-1)
    n_true, n_predicted = matrices.sum(axis=-1), matrices.sum(axis=-2)
    with np.errstate(invalid="ignore"):
        return {
            "precision": true_positives / n_predicted,
            "recall": true_positives / n_true,
            "f1": 2 * true_positives / (n_true + n_predicted),
        }


def _overall(matrices: FloatArray) -> dict[str, FloatArray]:
    by_class = _by_class(matrices)
    return {
        "accuracy": np.trace(matrices, axis1=-2, axis2=-1) / matrices.sum(axis=(-2, -1)),
        "macro_f1": np.nanmean(by_class["f1"], axis=-1),
        "balanced_accuracy": np.nanmean(by_class["recall"], axis=-1),
    }


def _by_name(names: list[str], columns: Mapping[str, FloatArray]) -> dict[str, Metrics]:
    return {
        name: {
            measure: None if np.isnan(values[row]) else float(values[row])
            for measure, values in columns.items()
        }
        for row, name in enumerate(names)
    }
