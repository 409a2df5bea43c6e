"""Deciding whether a challenger model replaces the champion."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.runtime_settings import PromoteSettings
from harflow.evaluation import alarms
from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.metrics import Confusion
from harflow.evaluation.results import Scores
from harflow.evaluation.segment_metrics import merge_adjacent

_SUBJECT_PROTOCOLS = {"loso", "subject_kfold"}


class Decision(NamedTuple):
    promoted: bool
    reason: str


@dataclass(frozen=True)
class ScoredRun:
    """A run's scores, and its headline model's held-out predictions."""

    scores: Scores
    predictions: pd.DataFrame


def decide(
    challenger: ScoredRun, champion: ScoredRun, settings: PromoteSettings, tolerance_s: float
) -> Decision:
    """Decide whether the challenger replaces the champion.

    Both are scored against the champion's labels, so a labelling mistake cannot make the challenger
    look better.
    """
    if challenger.scores.simulated != champion.scores.simulated:
        whose = "its" if challenger.scores.simulated else "the champion's"
        return Decision(champion.scores.simulated, f"{whose} data is SIMULATED")
    protocols = {challenger.scores.protocol, champion.scores.protocol}
    if len(protocols) > 1 and not protocols <= _SUBJECT_PROTOCOLS:
        pair = f"{challenger.scores.protocol} and the champion by {champion.scores.protocol}"
        return Decision(champion.scores.optimistic, f"it was scored by {pair}")
    labelled = champion.predictions.dropna(subset="label")
    shared = set(labelled["recording"]) & set(challenger.predictions["recording"])
    if not shared:
        return Decision(False, "it has no recording in common with the champion")
    champion_rows = champion.predictions[champion.predictions["recording"].isin(shared)]
    challenger_rows = challenger.predictions[challenger.predictions["recording"].isin(shared)]
    truth = merge_adjacent(champion_rows.dropna(subset="label"), "label")
    truth = truth.rename(columns={"value": "label"})
    if "activity" in champion_rows and "activity" not in challenger_rows:
        is_fall = challenger_rows["predicted"].isin(challenger.scores.fall_labels)
        challenger_rows = challenger_rows.assign(predicted=np.where(is_fall, "fall", "other"))
    challenger_rows = challenger_rows.assign(given=challenger_rows["label"])
    challenger_rows = cut_at_annotations(challenger_rows, truth)
    subjects = champion_rows.groupby("recording")["subject"].first()
    challenger_rows["subject"] = challenger_rows["recording"].map(subjects)

    challenger_scores = _subject_scores(
        challenger_rows, truth, challenger.scores, champion.scores, tolerance_s
    )
    champion_scores = _subject_scores(
        champion_rows, truth, champion.scores, champion.scores, tolerance_s
    )
    summaries = []
    promoted = True
    margins = {"macro-F1": settings.margin, "fall sensitivity": settings.fall_margin}
    for metric, margin in margins.items():
        gains = (challenger_scores[metric] - champion_scores[metric]).dropna()
        if gains.empty:
            continue
        within_margin = bool(gains.mean() >= -margin - 1e-9)
        promoted &= within_margin
        challenger_mean = challenger_scores[metric][gains.index].mean()
        champion_mean = champion_scores[metric][gains.index].mean()
        beyond = "" if within_margin else f", beyond the margin of {margin:g}"
        summaries.append(
            f"{metric} {challenger_mean:.3f} against {champion_mean:.3f}{beyond}, "
            f"worse for {sum(gains < -1e-9)} of {len(gains)} subjects"
        )
    reason = f"on {len(shared)} shared recordings: {'; '.join(summaries)}"
    labelled_in_both = challenger_rows.dropna(subset=["label", "given"])
    is_relabelled = labelled_in_both["label"] != labelled_in_both["given"]
    n_relabelled = labelled_in_both["recording"][is_relabelled].nunique()
    if n_relabelled:
        reason += f"; the labels of {n_relabelled} recordings have changed"
    return Decision(promoted, reason)


def _subject_scores(
    rows: pd.DataFrame,
    truth: pd.DataFrame,
    scores: Scores,
    champion_scores: Scores,
    tolerance_s: float,
) -> pd.DataFrame:
    fall_labels = champion_scores.fall_labels
    by_subject = {}
    for subject, subject_rows in rows.groupby("subject"):
        if subject_rows["label"].isna().all():
            continue
        confusion = Confusion.from_predictions(subject_rows, champion_scores.by_time)
        sensitivity = confusion.falls(fall_labels)["sensitivity"]
        if champion_scores.by_time and "alarm_threshold" in subject_rows:
            fall_columns = [f"p_{label}" for label in scores.fall_labels]
            probability = subject_rows.reindex(columns=fall_columns).sum(axis=1)
            timelines = alarms.build_timelines(
                subject_rows.assign(probability=probability), truth, fall_labels
            )
            counts = alarms.count_alarms(timelines, None, tolerance_s)
            sensitivity = counts.measures()["sensitivity"]
        by_subject[subject] = confusion.pooled()["macro_f1"], sensitivity
    metrics = ["macro-F1", "fall sensitivity"]
    return pd.DataFrame.from_dict(by_subject, "index", dtype=float, columns=metrics)
