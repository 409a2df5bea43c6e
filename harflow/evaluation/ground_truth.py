"""What truly happened in the recordings: their labels, their falls, and the time without one."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Self

import numpy as np
import pandas as pd

from harflow.core.errors import InputError, suggest
from harflow.core.labels import FALL, OTHER, binarise_falls
from harflow.evaluation.annotations import cut_at_annotations

_SPAN = ["recording", "start_s", "end_s"]


@dataclass(frozen=True)
class FallSpans:
    """Where the falls are, and where any other alarm is false.

    Each table is sorted by `recording`, `start_s` and `end_s`, and tells if a span `is_clip`.
    `exposure` also has the `hours` that were recorded of each.
    """

    falls: pd.DataFrame
    exposure: pd.DataFrame

    def only(self, recordings: Collection[str]) -> Self:
        return type(self)(_only(self.falls, recordings), _only(self.exposure, recordings))


@dataclass(frozen=True)
class GroundTruth:
    """The tables of `ingest`. A recording with a label is a clip, and any other is continuous."""

    recordings: pd.DataFrame
    annotations: pd.DataFrame
    fall_labels: list[str]

    @property
    def continuous(self) -> set[str]:
        return set(self.recordings["recording"][self.recordings["label"].isna()])

    @property
    def by_time(self) -> bool:
        return bool(self.continuous)

    @property
    def fall_activities(self) -> list[str]:
        """The labels that the falls had before they were `binarised`."""
        labelled = pd.concat([self.recordings, self.annotations], ignore_index=True)
        activities = labelled.get("activity", labelled["label"])
        return sorted(set(activities[labelled["label"].isin(self.fall_labels)]))

    def only(self, recordings: Collection[str]) -> Self:
        tables = _only(self.recordings, recordings), _only(self.annotations, recordings)
        return replace(self, recordings=tables[0], annotations=tables[1])

    def digest(self) -> str:
        """A short digest of the recordings' samples, subjects and labels."""
        content = self.recordings.to_json(orient="values") + self.annotations.to_json(
            orient="values"
        )
        return sha256(content.encode()).hexdigest()[:12]

    def binarised(self) -> Self:
        """The same truth with the labels fall and other."""
        recordings = binarise_falls(self.recordings, self.fall_labels)
        return type(self)(recordings, binarise_falls(self.annotations, self.fall_labels), [FALL])

    def label(self, predictions: pd.DataFrame, is_binary: bool) -> pd.DataFrame:
        """Cut predictions where the truth changes. To a binary model, `no_falls` means other."""
        rows = cut_at_annotations(predictions, self.annotations)
        if not is_binary:
            return rows
        rows = binarise_falls(rows, self.fall_labels)
        no_falls = self.recordings["recording"][self.recordings["no_falls"].fillna(False)]
        is_other = rows["label"].isna() & rows["recording"].isin(no_falls)
        return rows.assign(label=np.where(is_other, OTHER, rows["label"].to_numpy(object)))

    @cached_property
    def spans(self) -> FallSpans:
        """A clip of a fall holds one somewhere. Its other time is not known to be free of falls."""
        whole = self.recordings.assign(start_s=0.0, is_clip=self.recordings["label"].notna())
        annotated = self._recorded_annotations().assign(is_clip=False)
        labelled = pd.concat([whole, annotated])
        falls = labelled[labelled["label"].isin(self.fall_labels)]
        is_exposed = self._is_fully_known(falls) & ~whole["label"].isin(self.fall_labels)
        with_others = annotated["recording"][~annotated["label"].isin(self.fall_labels)]
        partly_known = _only(annotated, set(with_others) - set(whole["recording"][is_exposed]))
        exposure = pd.concat([whole[is_exposed], partly_known])
        exposure["hours"] = exposure["recorded_s"] / 3600
        return FallSpans(
            falls[[*_SPAN, "is_clip"]].sort_values(_SPAN, ignore_index=True),
            exposure[[*_SPAN, "is_clip", "hours"]].sort_values(_SPAN, ignore_index=True),
        )

    def _recorded_annotations(self) -> pd.DataFrame:
        ends_s = self.annotations["recording"].map(self.recordings.set_index("recording")["end_s"])
        rows = self.annotations.assign(end_s=self.annotations["end_s"].clip(upper=ends_s))
        return rows.assign(recorded_s=rows["end_s"] - rows["start_s"]).query("recorded_s > 0")

    def _is_fully_known(self, falls: pd.DataFrame) -> pd.Series:
        """Whether a recording has no fall beyond its labels, as in a set in which nobody falls."""
        recordings = self.recordings
        has_fall = recordings["recording"].isin(falls["recording"])
        set_has_fall = has_fall.groupby(recordings["dataset"], dropna=False).transform("any")
        is_clip = recordings["label"].notna()
        return recordings["no_falls"].fillna(is_clip | ~set_has_fall).astype(bool)


def resolve_fall_labels(labels: Collection[str], configured: Collection[str] | None) -> list[str]:
    """The labels that count as falls: those configured, or else those that contain "fall"."""
    if configured is None:
        return sorted(label for label in labels if "fall" in label.lower())
    check_labels_exist(configured, labels, "evaluate.fall_labels")
    return sorted(configured)


def check_labels_exist(given: Collection[str], labels: Collection[str], setting: str) -> None:
    for label in given:
        if label not in labels:
            advice = suggest(label, labels)
            raise InputError(f"{setting}: no recording is labelled '{label}'. {advice}")


def all_labels(recordings: pd.DataFrame, annotations: pd.DataFrame) -> set[str]:
    return set(pd.concat([recordings["label"], annotations["label"]]).dropna())


def _only(table: pd.DataFrame, recordings: Collection[str]) -> pd.DataFrame:
    return table[table["recording"].isin(recordings)]
