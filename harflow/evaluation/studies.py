"""What a change of environment, or a lower rate, costs the headline model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import BaseModel

from harflow.core.settings import EvaluateSettings
from harflow.core.streams import Stream
from harflow.evaluation.metrics import Confusion, Measures
from harflow.evaluation.protocols import Fold, make_folds


class StudyResults(BaseModel):
    """Measures by the training and then the test environment, and by rate from the highest."""

    environments: dict[str, dict[str, Measures]] = {}
    rates_hz: dict[str, Measures] = {}


def environment_folds(recordings: pd.DataFrame, how: EvaluateSettings, seed: int) -> Iterator[Fold]:
    """Train in one environment, which names the fold, and test in all: always on other people."""
    protocol = "subject_kfold" if how.protocol == "subject_kfold" else "loso"
    by_subject = make_folds(recordings, how.model_copy(update={"protocol": protocol}), seed)
    for environment, own in recordings.groupby("environment")["recording"]:
        for fold in by_subject:
            if training := tuple(own[~own.isin(fold.test)]):
                yield Fold(environment, fold.test, training)


def drop_samples(stream: Stream, rate_hz: float) -> Stream:
    """As if packets were sent at a lower rate: nothing is filtered, so fast motion aliases."""
    if stream.rate_hz <= rate_hz:
        return stream
    ticks = np.floor((stream.time_s + 0.5 / stream.rate_hz) * rate_hz)
    rows = np.flatnonzero(np.diff(ticks, prepend=-np.inf))
    return replace(stream.rows(rows), rate_hz=rate_hz, nyquist_hz=rate_hz / 2)


def summary(predictions: pd.DataFrame, by_time: bool, falls: list[str]) -> Measures:
    confusion = Confusion.of(predictions, by_time)
    return {**confusion.pooled(), **(confusion.falls(falls) if falls else {})}
