"""Deciding whether a new model replaces the champion, by the rules of docs/guides/champion.md."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from math import sqrt
from typing import NamedTuple

import numpy as np

from harflow.core.runtime_settings import PromoteSettings
from harflow.core.wording import counted
from harflow.evaluation import data_changes, label_checks
from harflow.evaluation.pairing import PairedScores, Pairing, Rival, ScoredRun
from harflow.evaluation.protocols import DEFAULT_FOLDS
from harflow.evaluation.results import Scores

MEASURES = {
    "macro_f1": "macro-F1",
    "sensitivity": "fall sensitivity",
    "false_alarms": "false alarms",
}
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Decision:
    """`best` has the measures at which an earlier champion remains the best, and its version."""

    promoted: bool
    reason: str
    best: dict[str, int] = field(default_factory=dict)


class _Verdict(NamedTuple):
    is_acceptable: bool
    is_worse: bool
    text: str


class _Evidence(NamedTuple):
    """It is `is_unpaired` if some subjects' scores are of different recordings."""

    scores: PairedScores
    description: str
    is_unpaired: bool
    shortfall: str


def prefer_real(is_challenger_simulated: bool) -> Decision:
    whose = "its" if is_challenger_simulated else "the champion's"
    return Decision(not is_challenger_simulated, f"{whose} data is SIMULATED")


def is_same_split(challenger: Scores, champion: Scores) -> bool:
    """Whether the two were scored by one protocol, and by as many folds if that is a setting."""
    has_folds = challenger.protocol in DEFAULT_FOLDS
    same_folds = challenger.n_folds == champion.n_folds or not has_folds
    return challenger.protocol == champion.protocol and same_folds


def decide_outright(challenger: Scores, champion: Scores) -> Decision | None:
    """Decide where no comparison is needed."""
    if challenger.simulated != champion.simulated:
        return prefer_real(challenger.simulated)
    if challenger.optimistic and not champion.optimistic:
        return _refuse_optimistic(challenger)
    return None


def decide(
    challenger: ScoredRun,
    champion: Rival,
    best: Mapping[str, Rival],
    settings: PromoteSettings,
    tolerance_s: float,
) -> Decision:
    """Compare the challenger with the champion, and with the `best` earlier one at each measure.

    All must have been scored by one protocol.
    """
    pairing = Pairing(challenger, champion, tolerance_s)
    losses = list(data_changes.losses(pairing))
    if losses:
        return Decision(False, f"the new model lacks the champion's {' and '.join(losses)}")
    evidence = _gather(pairing, settings.min_subjects, always_unseen=True)
    notes = list(data_changes.notes(pairing))
    if evidence.shortfall:
        return Decision(False, "; ".join([evidence.shortfall, *notes]))
    verdicts = _judge(evidence, settings)
    objections = [*data_changes.objections(pairing), *label_checks.objections(pairing)]
    records = {name: champion.version for name, verdict in verdicts.items() if verdict.is_worse}
    for measure, rival in best.items():
        earlier = _gather(Pairing(challenger, rival, tolerance_s), settings.min_subjects)
        verdict = None if earlier.shortfall else _judge(earlier, settings).get(measure)
        if verdict and verdict.is_worse:
            records[measure] = rival.version
        if verdict and not verdict.is_acceptable:
            objections.append(
                f"compared with version {rival.version}, the best so far, {verdict.text}"
            )
    promoted = all(verdict.is_acceptable for verdict in verdicts.values()) and not objections
    texts = [*(verdict.text for verdict in verdicts.values()), *objections, *notes]
    return Decision(promoted, f"on {evidence.description}: {'; '.join(texts)}", records)


def summarise(scores: Scores) -> dict[str, float]:
    """The figures that a version keeps, in case its run is deleted."""
    figures = scores.headline.pooled | scores.headline.fall | {"optimistic": scores.optimistic}
    names = "macro_f1", "sensitivity", "false_alarms_per_hour_high", "optimistic"
    return {name: value for name in names if (value := figures.get(name)) is not None}


def decide_by_summary(
    challenger: Scores,
    champion: Mapping[str, float],
    classes: Collection[str],
    settings: PromoteSettings,
) -> Decision:
    """Hold the challenger's own scores to the champion's, of which no more is left."""
    lost = set(classes) - set(challenger.headline.per_class)
    if lost:
        return Decision(
            False, f"the new model lacks the champion's classes {data_changes.listed(lost)}"
        )
    if not champion:
        return Decision(False, "the champion's records are gone, so choose a version by hand")
    if challenger.optimistic and not champion.get("optimistic"):
        return _refuse_optimistic(challenger)
    figures = challenger.headline.pooled | challenger.headline.fall
    margins = {"macro_f1": settings.margin, "sensitivity": settings.fall_margin}
    promoted, texts = True, []
    for name in filter(champion.__contains__, margins):
        value = figures.get(name) or 0
        promoted &= value >= champion[name] - margins[name] - _ROUNDING
        texts.append(f"{MEASURES[name]} {value:.3f} against {champion[name]:.3f}")
    rate, limit = figures.get("false_alarms_per_hour"), champion.get("false_alarms_per_hour_high")
    if rate and limit:
        promoted &= rate <= limit
        texts.append(f"{rate:.2g} false alarms an hour against at most {limit:.2g}")
    lead_in = "compared by summary scores only, as the champion's records are gone"
    return Decision(promoted, f"{lead_in}: {'; '.join(texts)}")


def _refuse_optimistic(challenger: Scores) -> Decision:
    reason = (
        f"the new model was scored by {challenger.protocol}, and not on new people as the champion "
        "was"
    )
    return Decision(False, reason)


def _gather(pairing: Pairing, min_subjects: int, always_unseen: bool = False) -> _Evidence:
    """Take the strongest kind of evidence first, and go on while it is not enough."""
    scores = pairing.on_shared_recordings()
    parts = [f"{len(pairing.paired)} shared recordings"]
    if always_unseen or _shortfall(scores, pairing.rival.run, min_subjects):
        unseen = pairing.on_unseen_subjects()
        scores = scores.joined(unseen)
        parts += [counted(unseen.n_subjects, "new subject")] * bool(unseen.n_subjects)
    n_paired = scores.n_subjects
    if _shortfall(scores, pairing.rival.run, min_subjects):
        others = pairing.on_other_recordings()
        scores = scores.joined(others)
        parts += [f"other recordings of {counted(others.n_subjects, 'subject')}"] * bool(
            others.n_subjects
        )
    shortfall = _shortfall(scores, pairing.rival.run, min_subjects)
    return _Evidence(scores, " and ".join(parts), scores.n_subjects > n_paired, shortfall)


def _shortfall(scores: PairedScores, rival: ScoredRun, min_subjects: int) -> str:
    """Say what the scores lack for a decision. No more is asked for than the rival had itself."""
    gains = scores.gains()
    n_needed = min(min_subjects, max(len(rival.scores.headline.per_subject), 1))
    if gains["macro_f1"].count() < n_needed:
        subjects = counted(gains["macro_f1"].count(), "subject")
        return f"only {subjects} can be compared with the champion, and {n_needed} are needed"
    if len(rival.truth.spans.falls) and not gains["sensitivity"].count():
        return "no fall can be compared with the champion"
    return ""


def _judge(evidence: _Evidence, settings: PromoteSettings) -> dict[str, _Verdict]:
    verdicts = {
        "macro_f1": _judge_mean(evidence, "macro_f1", settings.margin),
        "sensitivity": _judge_mean(evidence, "sensitivity", settings.fall_margin),
        "false_alarms": _judge_false_alarms(evidence.scores, settings.false_alarm_margin),
    }
    return {measure: verdict for measure, verdict in verdicts.items() if verdict}


def _judge_mean(evidence: _Evidence, measure: str, margin: float) -> _Verdict | None:
    """Scores of different recordings differ by chance too, so their margin is wider."""
    gains = evidence.scores.gains()[measure].dropna()
    if gains.empty:
        return None
    margin += 2 * float(np.nan_to_num(gains.sem())) if evidence.is_unpaired else 0
    is_acceptable = bool(gains.mean() >= -margin - _ROUNDING)
    challenger, rival = (table[measure][gains.index].mean() for table in evidence.scores)
    beyond = "" if is_acceptable else f", beyond the margin of {margin:.3g}"
    text = (
        f"{MEASURES[measure]} {challenger:.3f} against {rival:.3f}{beyond}, "
        f"worse for {sum(gains < -_ROUNDING)} of {len(gains)} subjects"
    )
    return _Verdict(is_acceptable, bool(gains.mean() < -_ROUNDING), text)


def _judge_false_alarms(scores: PairedScores, margin_per_hour: float) -> _Verdict | None:
    """The margin is at least a count's standard deviation, or one alarm would decide a night."""
    challenger, rival = (table[["false_alarms", "hours"]].sum() for table in scores)
    if not (challenger["hours"] and rival["hours"] and scores.rival["sensitivity"].count()):
        return None
    expected = rival["false_alarms"] * challenger["hours"] / rival["hours"]
    margin = max(margin_per_hour * challenger["hours"], sqrt(expected + 1))
    excess = challenger["false_alarms"] - expected
    is_acceptable = bool(excess <= margin + _ROUNDING)
    beyond = "" if is_acceptable else f", beyond the margin of {margin:.1f}"
    counts = f"{challenger['false_alarms']:.0f} against {round(expected, 1):g}"
    text = f"false alarms {counts} in {challenger['hours']:.3g} h{beyond}"
    return _Verdict(is_acceptable, bool(excess > _ROUNDING), text)
