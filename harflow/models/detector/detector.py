"""The joint answer of the streams' classifiers to a table of candidates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin

from harflow.core.excerpts import SAME_EVENT_S, excerpt_column
from harflow.core.labels import FALL, OTHER
from harflow.core.streams import Array, FloatArray
from harflow.models.detector.classifier import CandidateRidge, as_excerpts


class StreamDetector(BaseEstimator):  # type: ignore[misc]
    """One stream's fitted classifier. A score at the `threshold` has the probability 0.5."""

    def __init__(self, classifier: CandidateRidge, threshold: float, temperature: float) -> None:
        self.classifier = classifier
        self.threshold = threshold
        self.temperature = temperature

    def log_odds(self, excerpts: Array) -> FloatArray:
        return (self.classifier.decision_function(excerpts) - self.threshold) / self.temperature


class FallDetector(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Judges each candidate by the mean log odds of the streams that have one at that moment."""

    classes_ = np.array([FALL, OTHER], dtype=object)

    def __init__(self, streams: Mapping[str, StreamDetector]) -> None:
        self.streams = streams

    @property
    def feature_names_in_(self) -> Array:
        return np.array(list(map(excerpt_column, self.streams)), dtype=object)

    def log_odds(self, candidates: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        """Return each row's log odds of a fall by all streams, and by its own alone.

        They are minus infinity for a row without a peak, or of a stream without a classifier.
        """
        peaks = candidates[["recording", "peak_s"]].reset_index(drop=True).assign(alone=np.nan)
        streams = candidates["stream"].where(candidates["peak_s"].notna()).to_numpy()
        for name, detector in self.streams.items():
            is_of_stream = streams == name
            if is_of_stream.any():
                excerpts = as_excerpts(candidates[excerpt_column(name)][is_of_stream])
                peaks.loc[is_of_stream, "alone"] = detector.log_odds(excerpts)
        judged = peaks.dropna().sort_values("peak_s")
        joint = _mean_nearby(judged, streams[judged.index]).reindex(peaks.index)
        return joint.fillna(-np.inf).to_numpy(), peaks["alone"].fillna(-np.inf).to_numpy()

    def predict_proba(self, candidates: pd.DataFrame) -> FloatArray:
        joint, _ = self.log_odds(candidates)
        return np.column_stack([expit(joint), expit(-joint)])

    def best_estimator(self) -> CandidateRidge:
        return next(iter(self.streams.values())).classifier


def _mean_nearby(peaks: pd.DataFrame, streams: Array) -> pd.Series:
    """Average, for each peak, the log odds of the nearest peak in each stream."""
    if len(set(streams)) < 2:
        return peaks["alone"]
    nearest = [
        pd.merge_asof(
            peaks[["recording", "peak_s"]],
            of_stream,
            on="peak_s",
            by="recording",
            tolerance=SAME_EVENT_S,
            direction="nearest",
        )["alone"]
        for _, of_stream in peaks.groupby(streams)
    ]
    return pd.Series(np.nanmean(nearest, axis=0), peaks.index)
