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

_SIMULATED = "SIMULATED data: this checks the pipeline, not the accuracy on real people."


@dataclass(frozen=True)
class GroundTruth:
    recordings: pd.DataFrame
    annotations: pd.DataFrame
    falls: list[str]

    @property
    def by_time(self) -> bool:
        return not self.annotations.empty


def score(
    predictions: pd.DataFrame, truth: GroundTruth, rejected: int, how: EvaluateSettings, seed: int
) -> Scores:
    """The first model of the predictions is the headline."""
    recordings, simulated = truth.recordings, bool(truth.recordings["simulated"].any())
    models = {
        name: _score_model(rows, truth, how.alarm.tolerance_s, seed)
        for name, rows in predictions.groupby("model", sort=False)
    }
    caveats = [_SIMULATED if simulated else None, caveat(recordings, how.protocol)]
    return Scores(
        protocol=how.protocol,
        n_recordings=len(recordings),
        n_subjects=recordings["subject"].nunique(),
        n_rejected=rejected,
        n_folds=predictions["fold"].nunique(),
        simulated=simulated,
        optimistic=how.protocol == "kfold",
        by_time=truth.by_time,
        caveats=[text for text in caveats if text],
        fall_labels=truth.falls,
        model=next(iter(models)),
        models=models,
    )


def _score_model(
    rows: pd.DataFrame, truth: GroundTruth, tolerance_s: float, seed: int
) -> ModelScores:
    confusion = Confusion.of(rows, truth.by_time)
    scores = ModelScores(
        pooled=confusion.pooled(),
        intervals=confusion.intervals(seed),
        fall=confusion.falls(truth.falls) if truth.falls else {},
        per_class=confusion.per_class(),
        per_subject=confusion.per_subject(),
        confusion=confusion.matrix.tolist(),
        reliability=reliability(rows, truth.by_time),
        mistaken=_mistaken(rows, truth),
    )
    continuous = rows[rows["recording"].isin(truth.annotations["recording"])]
    if continuous["label"].notna().any():
        scores.segments = segment_scores(continuous)
    if truth.falls and truth.by_time:
        probability = rows.reindex(columns=[f"p_{label}" for label in truth.falls]).sum(axis=1)
        lines = alarms.timelines(
            rows.assign(probability=probability), truth.annotations, truth.falls
        )
        found = alarms.count_alarms(lines, None, tolerance_s).measures()
        if found["falls"]:
            scores.alarm_curve = alarms.curve(lines, tolerance_s)
        else:
            del found["sensitivity"]  # The falls are all in clips.
        scores.fall |= found
    return scores


def _mistaken(rows: pd.DataFrame, truth: GroundTruth) -> dict[str, float]:
    others = rows[rows["label"].notna() & ~rows["label"].isin(truth.falls)]
    amounts = others["end_s"] - others["start_s"] if truth.by_time else pd.Series(1, others.index)
    activity = others.get("activity", others["label"])
    wrong = amounts * others["predicted"].isin(truth.falls)
    shares = wrong.groupby(activity).sum() / amounts.groupby(activity).sum()
    return dict(shares[shares > 0].sort_values(ascending=False, kind="stable").items())


def find_falls(labels: Collection[str], chosen: Collection[str] | None) -> list[str]:
    """The labels that count as falls: those chosen, or else those that contain "fall"."""
    if chosen is None:
        return sorted(label for label in labels if "fall" in label.lower())
    for label in chosen:
        if label not in labels:
            advice = suggest(label, labels)
            raise InputError(f"evaluate.fall_labels: no recording is labelled '{label}'. {advice}")
    return sorted(chosen)
