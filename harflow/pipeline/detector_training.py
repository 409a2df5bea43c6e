"""Fitting a fall detector: a classifier and a threshold for each stream that has seen falls."""

import numpy as np
import pandas as pd

from harflow.core.excerpts import excerpt_column
from harflow.core.settings import AlarmSettings
from harflow.core.streams import Array, FloatArray, kind_of
from harflow.core.warnings import collect_warnings, warn
from harflow.evaluation.alarms import Timeline
from harflow.evaluation.annotations import containing_span
from harflow.evaluation.ground_truth import FallSpans
from harflow.evaluation.thresholds import UNMET_TARGET, choose_threshold
from harflow.models.calibration import fit_temperature
from harflow.models.detector.classifier import (
    MIN_OTHERS,
    CandidateRidge,
    as_excerpts,
)
from harflow.models.detector.detector import FallDetector, StreamDetector
from harflow.models.detector.examples import NO_FALL, UNKNOWN
from harflow.models.fitting import build_candidate_classifier
from harflow.models.specs import ModelSpec

_THRESHOLDS = np.arange(10, 121) / 100
# A little under the midpoint of the targets 0 and 1, since another device's falls score lower.
_USUAL_THRESHOLD = 0.45
_USUAL_TEMPERATURE = 0.1


def fit_detector(
    spec: ModelSpec, candidates: pd.DataFrame, spans: FallSpans, alarm: AlarmSettings, seed: int
) -> FallDetector:
    """A stream gets no classifier unless it has a fall, and a radio's needs other motion too."""
    streams = {}
    for stream, rows in candidates[candidates["stream"].isin(spec.streams)].groupby("stream"):
        falls = number_falls(rows, spans, alarm.tolerance_s)
        has_others = np.sum(falls == NO_FALL) >= MIN_OTHERS
        with collect_warnings(stream):
            if np.any(falls >= 0) and (has_others or kind_of(stream) == "acc"):
                warn(
                    "a fall detector's training data has no brisk movements other than falls",
                    not has_others,
                )
                classifier = build_candidate_classifier(spec, seed)
                streams[stream] = _fit_stream(classifier, stream, rows, falls, spans, alarm)
            else:
                warn(
                    "a stream has no fall detector, as its training data lacks either falls or "
                    "other movements"
                )
    return FallDetector(streams)


def number_falls(candidates: pd.DataFrame, spans: FallSpans, tolerance_s: float) -> Array:
    """Give each candidate the number of the fall that it may be, or `NO_FALL`, or `UNKNOWN`."""
    falls = containing_span(candidates, "peak_s", spans.falls, tolerance_s)
    is_exposed = containing_span(candidates, "peak_s", spans.exposure) >= 0
    return np.select([falls >= 0, is_exposed], [falls, NO_FALL], UNKNOWN)


def _fit_stream(
    classifier: CandidateRidge,
    stream: str,
    rows: pd.DataFrame,
    falls: Array,
    spans: FallSpans,
    alarm: AlarmSettings,
) -> StreamDetector:
    """Choose the threshold on the training subjects, each scored by a fit without them."""
    has_peak = rows["peak_s"].notna().to_numpy()
    excerpts = as_excerpts(rows[excerpt_column(stream)][has_peak])
    subjects = rows["subject"].to_numpy()[has_peak]
    scores = np.full(len(rows), -np.inf)
    scores[has_peak] = classifier.fit_held_out(excerpts, falls[has_peak], subjects, kind_of(stream))
    is_scored = ~np.isnan(scores)
    if not np.any(falls[is_scored] >= 0):
        warn("only one subject has falls, so the threshold for alarms could not be chosen")
        return StreamDetector(classifier, _USUAL_THRESHOLD, _USUAL_TEMPERATURE)
    held_out = rows[["recording", "start_s", "end_s"]].assign(
        decided_s=rows["end_s"], reported_s=rows["end_s"], probability=scores
    )
    timeline = Timeline(held_out[is_scored], spans, alarm.tolerance_s)
    threshold, is_met = choose_threshold(timeline, alarm, _THRESHOLDS, _USUAL_THRESHOLD)
    warn(UNMET_TARGET, not is_met)
    temperature = _temperature(scores[is_scored] - threshold, falls[is_scored])
    return StreamDetector(classifier, threshold, temperature)


def _temperature(margins: FloatArray, falls: Array) -> float:
    """Calibrate on the likeliest candidate of each fall, and on all that are none."""
    of_falls = pd.Series(margins[falls >= 0]).groupby(falls[falls >= 0]).max().to_numpy()
    margins = np.concatenate([of_falls, margins[falls == NO_FALL]])
    codes = (np.arange(len(margins)) >= len(of_falls)).astype(int)
    return fit_temperature(np.column_stack([margins, np.zeros_like(margins)]), codes)
