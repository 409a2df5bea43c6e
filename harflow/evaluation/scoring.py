"""From held-out predictions to scores."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from harflow.core.errors import InputError, suggest
from harflow.core.settings import EvaluateSettings
from harflow.evaluation import alarms
from harflow.evaluation.calibration import reliability
from harflow.evaluation.metrics import Confusion
from harflow.evaluation.protocols import caveat
from harflow.evaluation.results import ModelScores, Scores
from harflow.evaluation.segment_metrics import segment_scores

_SIMULATED_CAVEAT = "SIMULATED data: this checks the pipeline, not the accuracy on real people."


@dataclass(frozen=True)
class GroundTruth:
    recordings: pd.DataFrame
    annotations: pd.DataFrame
    fall_labels: list[str]

    @property
    def by_time(self) -> bool:
        return not self.annotations.empty


def score(
    predictions: pd.DataFrame,
    truth: GroundTruth,
    n_rejected: int,
    settings: EvaluateSettings,
    seed: int,
) -> Scores:
    """Score each model's held-out predictions. The first model is the headline."""
    recordings = truth.recordings
    simulated = bool(truth.recordings["simulated"].any())
    models = {
        name: _score_model(rows, truth, settings.alarm.tolerance_s, seed)
        for name, rows in predictions.groupby("model", sort=False)
    }
    caveats = [_SIMULATED_CAVEAT if simulated else None, caveat(recordings, settings.protocol)]
    return Scores(
        protocol=settings.protocol,
        n_recordings=len(recordings),
        n_subjects=recordings["subject"].nunique(),
        n_rejected=n_rejected,
        n_folds=predictions["fold"].nunique(),
        simulated=simulated,
        optimistic=settings.protocol == "kfold",
        by_time=truth.by_time,
        caveats=[text for text in caveats if text],
        fall_labels=truth.fall_labels,
        model=next(iter(models)),
        models=models,
    )


def _score_model(
    rows: pd.DataFrame, truth: GroundTruth, tolerance_s: float, seed: int
) -> ModelScores:
    confusion = Confusion.from_predictions(rows, truth.by_time)
    scores = ModelScores(
        pooled=confusion.pooled(),
        intervals=confusion.intervals(seed),
        fall=confusion.falls(truth.fall_labels) if truth.fall_labels else {},
        per_class=confusion.per_class(),
        per_subject=confusion.per_subject(),
        confusion=confusion.matrix.tolist(),
        reliability=reliability(rows, truth.by_time),
        mistaken=_false_fall_rates(rows, truth),
    )
    continuous = rows[rows["recording"].isin(truth.annotations["recording"])]
    if continuous["label"].notna().any():
        scores.segments = segment_scores(continuous)
    if truth.fall_labels and truth.by_time:
        fall_columns = [f"p_{label}" for label in truth.fall_labels]
        with_probability = rows.assign(probability=rows.reindex(columns=fall_columns).sum(axis=1))
        timelines = alarms.build_timelines(with_probability, truth.annotations, truth.fall_labels)
        alarm_measures = alarms.count_alarms(timelines, None, tolerance_s).measures()
        if alarm_measures["falls"]:
            scores.alarm_curve = alarms.alarm_curve(timelines, tolerance_s)
        else:
            del alarm_measures["sensitivity"]  # The falls are all in clips.
        scores.fall |= alarm_measures
    return scores


def _false_fall_rates(rows: pd.DataFrame, truth: GroundTruth) -> dict[str, float]:
    """The share of each other activity that was predicted as a fall, largest first."""
    non_falls = rows[rows["label"].notna() & ~rows["label"].isin(truth.fall_labels)]
    weights = (
        non_falls["end_s"] - non_falls["start_s"]
        if truth.by_time
        else pd.Series(1, non_falls.index)
    )
    activity = non_falls.get("activity", non_falls["label"])
    false_falls = weights * non_falls["predicted"].isin(truth.fall_labels)
    rates = false_falls.groupby(activity).sum() / weights.groupby(activity).sum()
    return dict(rates[rates > 0].sort_values(ascending=False, kind="stable").items())


def resolve_fall_labels(labels: Collection[str], configured: Collection[str] | None) -> list[str]:
    """The labels that count as falls: those configured, or else those that contain "fall"."""
    if configured is None:
        return sorted(label for label in labels if "fall" in label.lower())
    for label in configured:
        if label not in labels:
            advice = suggest(label, labels)
            raise InputError(f"evaluate.fall_labels: no recording is labelled '{label}'. {advice}")
    return sorted(configured)
