"""What other conditions cost a model, and what a few examples would buy it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import BaseModel

from harflow.core.errors import InputError
from harflow.core.settings import EvaluateSettings
from harflow.core.streams import Stream
from harflow.evaluation.learning_curve import LearningCurve
from harflow.evaluation.metrics import Confusion, Metrics, share
from harflow.evaluation.protocols import Fold, make_folds

UNDISTURBED = "as recorded"


class AdaptationResult(BaseModel):
    """Measures on the same recordings. `examples` is the mean number that a class really had."""

    examples: float
    before: Metrics
    after: Metrics

    @property
    def error_removed(self) -> float | None:
        before, after = (metrics["accuracy"] or 0 for metrics in (self.before, self.after))
        return share(after - before, 1 - before)


class StudyResults(BaseModel):
    """Measures by the training and then the test environment, and by rate from the highest.

    `same_people` is by environment, with training and test on the same people there.
    `adaptation` is by subject or environment, and then by the number of examples a class.
    `robustness` is by what was done to the recordings.
    """

    model: str | None = None
    environments: dict[str, dict[str, Metrics]] = {}
    same_people: dict[str, Metrics] = {}
    rates_hz: dict[str, Metrics] = {}
    adaptation: dict[str, dict[str, AdaptationResult]] = {}
    robustness: dict[str, Metrics] = {}
    subjects: LearningCurve | None = None


def subject_folds(recordings: pd.DataFrame, settings: EvaluateSettings, seed: int) -> list[Fold]:
    """Folds of unseen people, whatever the run's protocol."""
    protocol = "subject_kfold" if settings.protocol == "subject_kfold" else "loso"
    return make_folds(recordings, settings.model_copy(update={"protocol": protocol}), seed)


def environment_folds(
    recordings: pd.DataFrame, settings: EvaluateSettings, seed: int
) -> Iterator[Fold]:
    """Yield folds that train in one environment and test in all, always on other people.

    A fold is named after its training environment.
    """
    folds = subject_folds(recordings, settings, seed)
    for environment, candidates in recordings.groupby("environment")["recording"]:
        for fold in folds:
            train = tuple(fold.training(candidates))
            if train:
                yield Fold(environment, fold.test, train)


def folds_within_environments(
    recordings: pd.DataFrame, settings: EvaluateSettings, seed: int
) -> Iterator[Fold]:
    """Yield the protocol's folds of each environment alone. Each is named after its environment."""
    for environment, rows in recordings.groupby("environment"):
        with suppress(InputError):  # It has too few recordings or subjects to split.
            for fold in make_folds(rows, settings, seed):
                yield Fold(environment, fold.test, tuple(fold.training(rows["recording"])))


def adaptation_folds(
    recordings: pd.DataFrame, settings: EvaluateSettings, seed: int
) -> dict[str, list[Fold]]:
    """The folds that hold out each subject, and each environment if there are several."""
    folds = {}
    if recordings["subject"].nunique() > 1:
        folds["subject"] = subject_folds(recordings, settings, seed)
    by_environment = recordings.groupby("environment")["recording"]
    if len(by_environment) > 1:
        folds["environment"] = [Fold(name, tuple(test)) for name, test in by_environment]
    return folds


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


def adaptation_results(predictions: pd.DataFrame, by_time: bool) -> dict[str, AdaptationResult]:
    """Leave out a number of examples for which there were no more than for the one before."""
    results: dict[str, AdaptationResult] = {}
    most = 0.0
    for count, rows in predictions.groupby(predictions["fold"].astype(int)):
        examples = round(float(rows["examples"].mean()), 1)
        by_model = {name: pooled_metrics(part, by_time, []) for name, part in rows.groupby("model")}
        if examples > most:
            results[str(count)] = AdaptationResult(examples=examples, **by_model)
            most = examples
    return results
