"""Deciding whether a challenger model replaces the champion."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.runtime_settings import PromoteSettings
from harflow.evaluation.alarms import FOUND, Timeline, label_fall_scores
from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.ground_truth import FallSpans
from harflow.evaluation.metrics import Confusion, share
from harflow.evaluation.results import Scores
from harflow.evaluation.segment_metrics import merge_adjacent

_SUBJECT_PROTOCOLS = {"loso", "subject_kfold"}


class Decision(NamedTuple):
    promoted: bool
    reason: str


@dataclass(frozen=True)
class ScoredRun:
    """A run's scores, and its headline model's held-out predictions and alarms."""

    scores: Scores
    predictions: pd.DataFrame
    alarms: pd.DataFrame | None = None

    def alarms_or_labels(self) -> pd.DataFrame:
        """A run of the first release stored none, and raised them from its labels."""
        if self.alarms is not None:
            return self.alarms
        fall_scores = label_fall_scores(self.predictions, self.scores.fall_labels)
        return fall_scores[fall_scores["is_fall"]]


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

    falls = truth[truth["label"].isin(champion.scores.fall_labels)].assign(is_clip=False)
    falls = falls.sort_values(["recording", "start_s"])
    score = partial(_subject_scores, falls, champion.scores.by_time, tolerance_s)
    challenger_scores = score(challenger_rows, challenger.alarms_or_labels())
    champion_scores = score(champion_rows, champion.alarms_or_labels())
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
    falls: pd.DataFrame, by_time: bool, tolerance_s: float, rows: pd.DataFrame, alarms: pd.DataFrame
) -> pd.DataFrame:
    """A fall that a model did not watch for counts as missed."""
    timeline = Timeline(alarms.assign(is_fall=True), FallSpans(falls, falls[:0]), tolerance_s)
    found = timeline.alarms()
    found = found[found["outcome"] == FOUND]
    by_subject = {}
    for subject, subject_rows in rows.groupby("subject"):
        if subject_rows["label"].isna().all():
            continue
        n_found = found["recording"].isin(subject_rows["recording"]).sum()
        n_falls = falls["recording"].isin(subject_rows["recording"]).sum()
        macro_f1 = Confusion.from_predictions(subject_rows, by_time).pooled()["macro_f1"]
        by_subject[subject] = macro_f1, share(n_found, n_falls)
    metrics = ["macro-F1", "fall sensitivity"]
    return pd.DataFrame.from_dict(by_subject, "index", dtype=float, columns=metrics)
