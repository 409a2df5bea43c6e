"""What the results suggest doing next. Most advice points to a section of the report."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.wording import counted, percent, signed
from harflow.evaluation.caveats import TOO_FEW_HOURS
from harflow.evaluation.learning_curve import LearningCurve
from harflow.evaluation.metrics import METRIC_TITLES
from harflow.evaluation.results import Scores
from harflow.evaluation.significance import Difference

_SURE = 0.9  # a probability
_WORTH_TELLING = 0.1  # a share of a class, or a difference in accuracy
_ENOUGH_SUBJECTS = 10
_NEGLIGIBLE_GAIN, _SMALL_GAIN = 0.01, 0.02


class Advice(NamedTuple):
    action: str
    reason: str
    section: str = ""


def next_steps(scores: Scores, suspects: pd.DataFrame, curve: LearningCurve | None) -> list[Advice]:
    return [
        *_about_falls(scores),
        *_about_the_data(scores, suspects),
        *_about_errors(scores),
        *_about_sensors(scores),
        *_about_subjects(scores, curve),
    ]


def _about_falls(scores: Scores) -> Iterator[Advice]:
    fall = scores.headline.fall
    if fall.get("missed") and (fall["sensitivity"] or 0) < 1 - _WORTH_TELLING:
        reason = f"{fall['missed']:.0f} of the {fall['falls']:.0f} falls raised no alarm."
        if scores.headline.alarm_curve and scores.protocol != "stored_model":
            reason += " The setting evaluate.alarm trades missed falls for false alarms."
        yield Advice("Record more falls, or allow more false alarms", reason)
    if any(caveat.startswith(TOO_FEW_HOURS) for caveat in scores.caveats):
        reason = "Add recordings of daily life, marked no_falls, to show how rare false alarms are."
        yield Advice("Record more hours without a fall", reason)


def _about_the_data(scores: Scores, suspects: pd.DataFrame) -> Iterator[Advice]:
    if scores.n_rejected:
        reason = f"{counted(scores.n_rejected, 'file')} could not be used."
        yield Advice("Fix the rejected files", reason, "rejected")
    n_sure = int((suspects["probability"] >= _SURE).sum())
    if n_sure:
        reason = f"The model gives another class a probability of {_SURE} or more."
        yield Advice(f"Check {counted(n_sure, 'label')}", reason, "labels")


def _about_errors(scores: Scores) -> Iterator[Advice]:
    if scores.is_about_falls:  # Its accuracy hardly depends on the falls.
        return
    headline = scores.headline
    if len(headline.per_class) > 2:
        counts, classes = np.array(headline.confusion), list(headline.per_class)
        shares = (counts - np.diag(counts.diagonal())) / counts.sum(1, keepdims=True).clip(1e-9)
        true, predicted = np.unravel_index(shares.argmax(), shares.shape)
        if shares.max() >= _WORTH_TELLING:
            yield Advice(
                f"Record more of {classes[true]} and {classes[predicted]}, or merge the two",
                f"{percent(shares.max())} of {classes[true]} is taken for {classes[predicted]}.",
                "confusion",
            )
    accuracies = pd.Series({name: row["accuracy"] for name, row in headline.per_subject.items()})
    if len(accuracies) > 2 and accuracies.median() - accuracies.min() >= _WORTH_TELLING:
        yield Advice(
            f"Look at the recordings of {accuracies.idxmin()}",
            f"Their accuracy is {accuracies.min():.3f}, against a median of "
            f"{accuracies.median():.3f}. Check where the sensor was, and the labels.",
            "subjects",
        )


def _about_sensors(scores: Scores) -> Iterator[Advice]:
    """Two sensors can each be spare while the other stays, so only the least useful is named."""
    gains = {name: row.gain for name, row in scores.sensor_scores.items() if row.gain}
    for name, gain in gains.items():
        n_missing = scores.n_recordings - scores.sensor_scores[name].n_recordings
        if n_missing and gain.low > 0:
            reason = f"It adds {gain.mean:.3f} to the accuracy, but is missing from "
            reason += f"{counted(n_missing, 'recording')}."
            yield Advice(f"Always record the sensor {name}", reason, "sensors")
    least = min(gains, key=lambda name: gains[name].high, default=None)
    if least and _is_surely_under(gains[least], _NEGLIGIBLE_GAIN):
        reason = f"Beside the other sensors, it adds under {_NEGLIGIBLE_GAIN} to the accuracy."
        yield Advice(f"Consider doing without the sensor {least}", reason, "sensors")


def _about_subjects(scores: Scores, curve: LearningCurve | None) -> Iterator[Advice]:
    if curve and curve.last_gain:
        gain = curve.last_gain
        reason = (
            f"Going from {curve.last_gain_from} to {max(curve.points)} training subjects changed "
            f"the {METRIC_TITLES[curve.metric]} by {signed(gain.mean)} "
            f"({signed(gain.low)} to {signed(gain.high)})."
        )
        yield Advice(_about_more_people(gain), reason, "learning-curve")
    elif scores.protocol != "stored_model":
        reason = "Run with --set studies.subjects=true to draw the learning curve."
        yield Advice("Find out whether more people would help", reason)


def _is_surely_under(gain: Difference, limit: float) -> bool:
    """A few subjects with a few clips each often tie, which gives an interval of no width."""
    return gain.high < limit and gain.n_subjects >= _ENOUGH_SUBJECTS


def _about_more_people(gain: Difference) -> str:
    if _is_surely_under(gain, _SMALL_GAIN):
        return "More people are unlikely to help much"
    if gain.mean > 0 and gain.is_significant:
        return "Record more people"
    if gain.mean >= _SMALL_GAIN:
        return "More people would probably help"
    return "It is unclear whether more people would help"
