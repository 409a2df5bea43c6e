"""Data quality checks, and checks for drift since the model in use was trained."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.constants import g
from scipy.stats import ks_2samp

from harflow.core.runtime_settings import CheckName
from harflow.evaluation.duration_check import accuracy_by_duration
from harflow.evaluation.ingested_data import IngestedData, match_recordings

_MIN_SUBJECTS = 5
_MAX_CLIPPED_SHARE = 0.01
_MAX_RATE_RATIO = 1.25
_MAX_LEVEL_RATIO = 3.0
_MAX_REJECTED_INCREASE = 0.05
_MIN_DRIFT_RECORDINGS = 5
_MIN_KS_STATISTIC = 0.5
_DRIFT_ALPHA = 0.001


class Finding(NamedTuple):
    check: CheckName
    text: str


def run_checks(data: IngestedData, reference: IngestedData | None) -> list[Finding]:
    """Run all checks. `reference` is the data that the model in use was trained on."""
    results = [*_check_subjects(data), *_check_sensors(data), *_check_durations(data)]
    if reference is not None:
        extra_rejected = data.rejected - reference.rejected
        max_share = reference.rejected_share + _MAX_REJECTED_INCREASE
        if extra_rejected >= 2 and data.rejected_share > max_share:
            text = f"{data.rejected} files were rejected, against {reference.rejected} before"
            results.append(Finding("rejected", text))
        is_known = data.profiles["recording"].isin(match_recordings(data, reference).index)
        results += _check_drift(data.profiles[~is_known], reference.profiles)
    return results


def _check_subjects(data: IngestedData) -> Iterator[Finding]:
    n_subjects = data.recordings["subject"].nunique()
    if n_subjects < _MIN_SUBJECTS:
        text = (
            f"with {n_subjects} subjects, the score says little about a new person; aim for ten "
            "subjects"
        )
        yield Finding("subjects", text)
    annotated = data.annotations.merge(data.recordings[["recording", "subject"]])
    labelled = pd.concat([data.recordings, annotated])
    subjects_per_label = labelled.groupby("label")["subject"].nunique()
    rare_labels = subjects_per_label.index[subjects_per_label == 1]
    if len(rare_labels) and n_subjects > 1:
        text = (
            f"only one subject has {', '.join(rare_labels)}, which cannot be learned when that "
            "subject is held out"
        )
        yield Finding("classes", text)


def _check_sensors(data: IngestedData) -> Iterator[Finding]:
    """What is usual for a stream is judged within its data set."""
    profiles = data.profiles
    datasets = profiles["recording"].map(data.recordings.set_index("recording")["dataset"])
    groups = [datasets.fillna(""), profiles["stream"]]
    median_hz = profiles["rate_hz"].groupby(groups).transform("median")
    unusual_rate = _differs_by_factor(profiles["rate_hz"], median_hz, _MAX_RATE_RATIO)
    clipped = profiles["clipped"] > _MAX_CLIPPED_SHARE
    is_acc = profiles["stream"].str.endswith(".acc")
    not_gravity = is_acc & _differs_by_factor(profiles["level"], g, _MAX_LEVEL_RATIO)
    # An accelerometer may have had gravity taken off, but then in all recordings.
    not_gravity &= not_gravity.groupby(groups).transform("mean") < 0.9
    faults: list[tuple[CheckName, pd.Series, str]] = [
        ("dead", profiles["stuck"] > 0, "a channel never changes"),
        ("clipped", clipped, "over 1 % of samples are at the limit of the sensor's range"),
        ("rate", unusual_rate, "the sample rate differs from that of the other recordings"),
        (
            "unit",
            not_gravity,
            "the typical acceleration is far from gravity, so the unit may be wrong",
        ),
    ]
    for check, faulty, text in faults:
        if faulty.any():
            yield Finding(check, f"{text} {_location(profiles[faulty])}")


def _check_durations(data: IngestedData) -> Iterator[Finding]:
    clips = data.recordings.dropna(subset="label")
    for dataset, rows in clips.groupby(clips["dataset"].fillna("")):
        accuracies = accuracy_by_duration(rows)
        if accuracies:
            where = f" of {dataset}" if data.recordings["dataset"].nunique() > 1 else ""
            text = (
                f"a clip's length alone predicts the labels{where}, with a balanced accuracy of "
                f"{accuracies[0]:.2f} where chance is {accuracies[1]:.2f}; if activities fill "
                "their clips, this can inflate the score, so cut all classes to the same lengths"
            )
            yield Finding("duration", text)


def _check_drift(new: pd.DataFrame, reference: pd.DataFrame) -> Iterator[Finding]:
    for stream, current in new.groupby("stream"):
        previous = reference[reference["stream"] == stream]
        if previous.empty:
            yield Finding("drift", f"the model in use never saw the stream {_location(current)}")
            continue
        previous_hz = previous["rate_hz"].median()
        rate_changed = _differs_by_factor(current["rate_hz"], previous_hz, _MAX_RATE_RATIO)
        if rate_changed.any():
            current_hz = current["rate_hz"][rate_changed].median()
            text = f"the rate went from {previous_hz:.0f} to {current_hz:.0f} Hz"
            yield Finding("rate", f"{text} {_location(current[rate_changed])}")
        level = current["level"].median()
        low, high = previous["level"].quantile([0.05, 0.95])
        level_in_range = low / _MAX_LEVEL_RATIO <= level <= high * _MAX_LEVEL_RATIO
        is_rescaled = current["channels"].str.len().any() and not level_in_range
        if is_rescaled or not current["unit"].isin(previous["unit"]).all():
            text = f"the level went from {_level_text(previous)} to {_level_text(current)}"
            yield Finding("unit", f"{text} {_location(current)}")
        elif len(current) >= _MIN_DRIFT_RECORDINGS:
            tests = [ks_2samp(current[column], previous[column]) for column in ("level", "motion")]
            alpha = _DRIFT_ALPHA / new["stream"].nunique()
            if any(test.statistic > _MIN_KS_STATISTIC and test.pvalue < alpha for test in tests):
                text = "the signal's level or motion differs from the champion's training data"
                yield Finding("drift", f"{text} {_location(current)}")


def _differs_by_factor(values: pd.Series, expected: pd.Series | float, factor: float) -> pd.Series:
    return np.maximum(values / expected, expected / values) > factor


def _level_text(profiles: pd.DataFrame) -> str:
    return f"{profiles['level'].median():.3g} {profiles['unit'].iloc[0]}"


def _location(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    n_recordings = rows["recording"].nunique()
    prefix = f"{n_recordings} recordings, such as " if n_recordings > 1 else ""
    return f"({prefix}{first['recording']}, {first['stream']})"
