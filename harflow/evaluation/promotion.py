"""Whether a new model may take the champion's place."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.runtime_settings import PromoteSettings
from harflow.evaluation import alarms
from harflow.evaluation.annotations import cut_at_annotations
from harflow.evaluation.metrics import Confusion
from harflow.evaluation.results import Scores
from harflow.evaluation.segment_metrics import runs

_BY_SUBJECT = {"loso", "subject_kfold"}


class Decision(NamedTuple):
    promoted: bool
    reason: str


@dataclass(frozen=True)
class ScoredRun:
    """A run's scores, and its headline model's held-out predictions."""

    scores: Scores
    predictions: pd.DataFrame


def decide(
    new: ScoredRun, champion: ScoredRun, how: PromoteSettings, tolerance_s: float
) -> Decision:
    """Both are held to the champion's labels, so that spoiled ones cannot lower the bar."""
    if new.scores.simulated != champion.scores.simulated:
        whose = "its" if new.scores.simulated else "the champion's"
        return Decision(champion.scores.simulated, f"{whose} data is SIMULATED")
    protocols = {new.scores.protocol, champion.scores.protocol}
    if len(protocols) > 1 and not protocols <= _BY_SUBJECT:
        pair = f"{new.scores.protocol} and the champion by {champion.scores.protocol}"
        return Decision(champion.scores.optimistic, f"it was scored by {pair}")
    labelled = champion.predictions.dropna(subset="label")
    shared = set(labelled["recording"]) & set(new.predictions["recording"])
    if not shared:
        return Decision(False, "it has no recording in common with the champion")
    theirs, own = (
        each[each["recording"].isin(shared)] for each in (champion.predictions, new.predictions)
    )
    truth = runs(theirs.dropna(subset="label"), "label").rename(columns={"value": "label"})
    if "activity" in theirs and "activity" not in own:
        is_fall = own["predicted"].isin(new.scores.fall_labels)
        own = own.assign(predicted=np.where(is_fall, "fall", "other"))
    ours = cut_at_annotations(own.assign(given=own["label"]), truth)
    ours["subject"] = ours["recording"].map(theirs.groupby("recording")["subject"].first())

    found, old = (
        _by_subject(rows, truth, record.scores, champion.scores, tolerance_s)
        for rows, record in ((ours, new), (theirs, champion))
    )
    parts, holds = [], True
    for name, margin in (("macro-F1", how.margin), ("fall sensitivity", how.fall_margin)):
        if len(gains := (found[name] - old[name]).dropna()):
            holds &= bool(within := gains.mean() >= -margin - 1e-9)
            means = (
                f"{found[name][gains.index].mean():.3f} against {old[name][gains.index].mean():.3f}"
            )
            beyond = "" if within else f", beyond the margin of {margin:g}"
            parts.append(
                f"{name} {means}{beyond}, worse for {sum(gains < -1e-9)} of {len(gains)} subjects"
            )
    reason = f"on {len(shared)} shared recordings: {'; '.join(parts)}"
    known = ours.dropna(subset=["label", "given"])
    if changed := known["recording"][known["label"] != known["given"]].nunique():
        reason += f"; the labels of {changed} recordings have changed"
    return Decision(holds, reason)


def _by_subject(
    rows: pd.DataFrame, truth: pd.DataFrame, own: Scores, champion: Scores, tolerance_s: float
) -> pd.DataFrame:
    falls, found = champion.fall_labels, {}
    for subject, theirs in rows.groupby("subject"):
        if theirs["label"].isna().all():
            continue
        confusion = Confusion.of(theirs, champion.by_time)
        sensitivity = confusion.falls(falls)["sensitivity"]
        if champion.by_time and "alarm_threshold" in theirs:
            probability = theirs.reindex(columns=[f"p_{label}" for label in own.fall_labels]).sum(
                axis=1
            )
            lines = alarms.timelines(theirs.assign(probability=probability), truth, falls)
            sensitivity = alarms.count_alarms(lines, None, tolerance_s).measures()["sensitivity"]
        found[subject] = confusion.pooled()["macro_f1"], sensitivity
    names = ["macro-F1", "fall sensitivity"]
    return pd.DataFrame.from_dict(found, "index", dtype=float, columns=names)
