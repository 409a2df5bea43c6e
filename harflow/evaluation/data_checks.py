"""What is wrong with the data, and what has changed since the model in use was trained."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.constants import g
from scipy.stats import ks_2samp

from harflow.core.runtime_settings import CheckName

_FEWEST_SUBJECTS = 5
_MOST_CLIPPED = 0.01
_OTHER_RATE, _OTHER_UNIT = 1.25, 3.0  # as factors
_MORE_REJECTED = 0.05
_FEWEST_NEW, _LEAST_DRIFT, _DRIFT_CHANCE = 5, 0.5, 0.001


class Finding(NamedTuple):
    check: CheckName
    text: str


@dataclass(frozen=True)
class IngestedData:
    """The tables of ingest. `profiles` has a row for each stream of each recording."""

    recordings: pd.DataFrame
    annotations: pd.DataFrame
    profiles: pd.DataFrame
    rejected: int

    @property
    def rejected_share(self) -> float:
        return self.rejected / (self.rejected + len(self.recordings))


def findings(data: IngestedData, before: IngestedData | None) -> list[Finding]:
    """`before` is what the model in use was trained on."""
    found = [*_people(data), *_sensors(data.profiles)]
    if before is not None:
        more = data.rejected - before.rejected
        if more >= 2 and data.rejected_share > before.rejected_share + _MORE_REJECTED:
            text = f"{data.rejected} files were rejected, against {before.rejected} before"
            found.append(Finding("rejected", text))
        known = data.recordings["digest"].isin(before.recordings["digest"])
        new = data.profiles[data.profiles["recording"].isin(data.recordings["recording"][~known])]
        found += _changes(new, before.profiles)
    return found


def _people(data: IngestedData) -> Iterator[Finding]:
    if (count := data.recordings["subject"].nunique()) < _FEWEST_SUBJECTS:
        text = f"with {count} subjects, a score says little of the next person; aim for ten"
        yield Finding("subjects", text)
    annotated = data.annotations.merge(data.recordings[["recording", "subject"]])
    subjects = pd.concat([data.recordings, annotated]).groupby("label")["subject"].nunique()
    if len(rare := subjects.index[subjects == 1]) and count > 1:
        text = f"only one subject has {', '.join(rare)}, which cannot be learned without them"
        yield Finding("classes", text)


def _sensors(profiles: pd.DataFrame) -> Iterator[Finding]:
    usual_hz = profiles.groupby("stream")["rate_hz"].transform("median")
    not_gravity = profiles["stream"].str.endswith(".acc") & _apart(
        profiles["level"], g, _OTHER_UNIT
    )
    # An accelerometer may have had gravity taken off, but then in all recordings.
    not_gravity &= not_gravity.groupby(profiles["stream"]).transform("mean") < 0.9
    faults: list[tuple[CheckName, pd.Series, str]] = [
        ("dead", profiles["stuck"] > 0, "a channel never changes"),
        ("clipped", profiles["clipped"] > _MOST_CLIPPED, "over 1 % of samples are at the limit"),
        ("rate", _apart(profiles["rate_hz"], usual_hz, _OTHER_RATE), "the rate is not the usual"),
        ("unit", not_gravity, "the level is far from gravity, so the unit may be wrong"),
    ]
    for check, faulty, text in faults:
        if faulty.any():
            yield Finding(check, f"{text} {_where(profiles[faulty])}")


def _changes(new: pd.DataFrame, old: pd.DataFrame) -> Iterator[Finding]:
    for stream, own in new.groupby("stream"):
        if (was := old[old["stream"] == stream]).empty:
            yield Finding("drift", f"the model in use never saw the stream {_where(own)}")
            continue
        rate_hz, level = was["rate_hz"].median(), own["level"].median()
        if (other := _apart(own["rate_hz"], rate_hz, _OTHER_RATE)).any():
            now_hz = own["rate_hz"][other].median()
            text = f"the rate went from {rate_hz:.0f} to {now_hz:.0f} Hz {_where(own[other])}"
            yield Finding("rate", text)
        low, high = was["level"].quantile([0.05, 0.95])
        is_scaled = (
            own["channels"].str.len().any() and not low / _OTHER_UNIT <= level <= high * _OTHER_UNIT
        )
        if is_scaled or not own["unit"].isin(was["unit"]).all():
            levels = (f"{each['level'].median():.3g} {each['unit'].iloc[0]}" for each in (was, own))
            yield Finding("unit", f"the level went from {' to '.join(levels)} {_where(own)}")
        elif len(own) >= _FEWEST_NEW:
            tests = [ks_2samp(own[figure], was[figure]) for figure in ("level", "motion")]
            probability = _DRIFT_CHANCE / new["stream"].nunique()
            if any(each.statistic > _LEAST_DRIFT and each.pvalue < probability for each in tests):
                yield Finding("drift", f"the level or motion is unlike before {_where(own)}")


def _apart(values: pd.Series, usual: pd.Series | float, factor: float) -> pd.Series:
    return np.maximum(values / usual, usual / values) > factor


def _where(rows: pd.DataFrame) -> str:
    first, count = rows.iloc[0], rows["recording"].nunique()
    many = f"{count} recordings, such as " if count > 1 else ""
    return f"({many}{first['recording']}, {first['stream']})"
