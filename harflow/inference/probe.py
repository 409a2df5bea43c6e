"""A synthetic input with the answer that a model gave to it when it was trained.

If the model answers otherwise when it is loaded, something that it depends on has changed.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pydantic import BaseModel

from harflow.core.streams import Stream
from harflow.core.warnings import suppress_warnings
from harflow.inference.card import ModelCard
from harflow.inference.synthetic import SyntheticStream, synthesise
from harflow.models.alarm import AlarmClassifier
from harflow.models.detector.detector import FallDetector
from harflow.pipeline.preprocessing import feature_table

_MAX_VALUES = 128  # of each feature
# Another processor rounds otherwise, and so may count a sample on the other side of a threshold.
_FEATURE_RTOL, _FEATURE_ATOL = 0.01, 1e-4
_PROBABILITY_ATOL = 0.01


class Answer(BaseModel, frozen=True):
    """The features count too, since a confident classifier hides much of a change in them."""

    features: dict[str, list[float]]
    probabilities: list[list[float]]


class Probe(BaseModel, frozen=True):
    streams: list[SyntheticStream]
    answer: Answer


def make_probe(classifier: AlarmClassifier, card: ModelCard) -> Probe:
    streams = [synthesise(name, expected) for name, expected in card.streams.items()]
    return Probe(streams=streams, answer=_answer(streams, classifier, card))


def find_change(probe: Probe, classifier: AlarmClassifier, card: ModelCard) -> str | None:
    """Run the probe again, and say what has changed, if anything has."""
    before = probe.answer
    now = _answer(probe.streams, classifier, card)
    for name in sorted({*before.features, *now.features}):
        if _differs(before.features.get(name, []), now.features.get(name, [])):
            return f"its feature {name} has changed"
    if np.shape(before.probabilities) != np.shape(now.probabilities):
        return "its number of predictions has changed"
    gap = np.abs(np.subtract(before.probabilities, now.probabilities)).max(initial=0)
    return None if gap <= _PROBABILITY_ATOL else f"its probabilities have changed by {gap:.2f}"


def _answer(
    synthetic: list[SyntheticStream], classifier: AlarmClassifier, card: ModelCard
) -> Answer:
    streams = [stream.to_stream() for stream in synthetic]
    features: dict[str, list[float]] = {}
    probabilities = np.zeros(0)
    with suppress_warnings(), np.errstate(all="ignore"):
        if classifier.fall_detector:
            features |= _detector_values(streams, classifier.fall_detector, card)
        if card.reads != "candidates":
            tables = list(_feature_tables(streams, classifier, card))
            probabilities = np.vstack(list(map(classifier.predict_proba, tables)))
            columns = pd.concat(tables).drop(columns="recording").items()
            features |= {name: _sample(column) for name, column in columns}
    return Answer(features=features, probabilities=np.round(probabilities, 6).tolist())


def _feature_tables(
    streams: list[Stream], classifier: AlarmClassifier, card: ModelCard
) -> Iterator[pd.DataFrame]:
    """Take the probe as a clip, as a continuous recording, or as both if the model can."""
    is_used = {False: card.clip_s is not None, True: not card.knows_only_clips()}
    for continuous in filter(is_used.get, is_used):
        rows = feature_table("probe", streams, card.preprocessing, card.reads, continuous)
        yield rows.reindex(columns=["recording", *classifier.feature_names_in_])


def _detector_values(
    streams: list[Stream], detector: FallDetector, card: ModelCard
) -> dict[str, list[float]]:
    """The candidates' excerpts, and their log odds: a probability near 0 would hide a change."""
    rows = feature_table("probe", streams, card.preprocessing, "candidates", continuous=True)
    log_odds, _ = detector.log_odds(rows)
    columns = rows.reindex(columns=detector.feature_names_in_).assign(log_odds=log_odds)
    return {name: _sample(column) for name, column in columns.items()}


def _sample(column: pd.Series) -> list[float]:
    """Take some of a feature's values, evenly from all its rows. A row may hold a vector."""
    values = np.hstack([[], *column.dropna()])
    values = values[:: len(values) // _MAX_VALUES + 1]
    return [float(f"{value:.6g}") for value in values if np.isfinite(value)]


def _differs(before: list[float], now: list[float]) -> bool:
    if len(before) != len(now):
        return True
    allowed = _FEATURE_RTOL * np.abs(before).sum() + _FEATURE_ATOL * len(before)
    return bool(np.abs(np.subtract(before, now)).sum() > allowed)
