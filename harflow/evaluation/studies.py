"""What a change of environment, or a lower rate, costs the headline model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import BaseModel

from harflow.core.settings import EvaluateSettings
from harflow.core.streams import Stream
from harflow.evaluation.metrics import Confusion, Metrics
from harflow.evaluation.protocols import Fold, make_folds


class StudyResults(BaseModel):
    """Measures by the training and then the test environment, and by rate from the highest."""

    environments: dict[str, dict[str, Metrics]] = {}
    rates_hz: dict[str, Metrics] = {}


def environment_folds(
    recordings: pd.DataFrame, settings: EvaluateSettings, seed: int
) -> Iterator[Fold]:
    """Yield folds that train in one environment and test in all, always on other people.

    A fold is named after its training environment.
    """
    protocol = "subject_kfold" if settings.protocol == "subject_kfold" else "loso"
    subject_folds = make_folds(recordings, settings.model_copy(update={"protocol": protocol}), seed)
    for environment, candidates in recordings.groupby("environment")["recording"]:
        for fold in subject_folds:
            train = tuple(candidates[~candidates.isin(fold.test)])
            if train:
                yield Fold(environment, fold.test, train)


def drop_samples(stream: Stream, rate_hz: float) -> Stream:
    """Drop samples as if packets were sent at `rate_hz`. Nothing is filtered, so motion aliases."""
    if stream.rate_hz <= rate_hz:
        return stream
    ticks = np.floor((stream.time_s + 0.5 / stream.rate_hz) * rate_hz)
    rows = np.flatnonzero(np.diff(ticks, prepend=-np.inf))
    return replace(stream.rows(rows), rate_hz=rate_hz, nyquist_hz=rate_hz / 2)


def pooled_metrics(predictions: pd.DataFrame, by_time: bool, fall_labels: list[str]) -> Metrics:
    confusion = Confusion.from_predictions(predictions, by_time)
    return {**confusion.pooled(), **(confusion.falls(fall_labels) if fall_labels else {})}
