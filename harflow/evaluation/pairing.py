"""Scoring two runs' models side by side, subject by subject, although their data differ."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from harflow.core.labels import FALL, OTHER
from harflow.core.tables import typed_frame
from harflow.evaluation.alarms import FALSE, FOUND, Timeline, label_fall_scores
from harflow.evaluation.ground_truth import GroundTruth, all_labels
from harflow.evaluation.ingested_data import IngestedData, match_recordings
from harflow.evaluation.metrics import Confusion, share
from harflow.evaluation.results import Scores

_COLUMNS = dict.fromkeys(["macro_f1", "sensitivity", "false_alarms", "hours"], "float64")


class Answers(NamedTuple):
    """What a model made of recordings that it was not trained on."""

    predictions: pd.DataFrame
    alarms: pd.DataFrame

    def renamed(self, names: pd.Series) -> Self:
        """Keep the recordings in the index of `names`, under its values."""
        tables = (table.assign(recording=table["recording"].map(names)) for table in self)
        kept = (table.dropna(subset="recording").astype({"recording": "str"}) for table in tables)
        return type(self)(*kept)


@dataclass(frozen=True)
class ScoredRun:
    """A run's data with its own labels, its scores, and its headline model's held-out answers."""

    data: IngestedData
    scores: Scores
    truth: GroundTruth
    answers: Answers

    @classmethod
    def of(
        cls,
        data: IngestedData,
        scores: Scores,
        predictions: pd.DataFrame,
        alarms: pd.DataFrame | None,
    ) -> Self:
        """Fill in what the first release did not store. Its alarms came from its labels."""
        rows = scores.headline_rows(predictions)
        if alarms is None:
            alarms = label_fall_scores(rows, scores.fall_labels).query("is_fall")
        defaults = {"dataset": None, "no_falls": None, "recorded_s": data.recordings["end_s"]}
        missing = {key: value for key, value in defaults.items() if key not in data.recordings}
        recordings = data.recordings.assign(**missing).astype({"no_falls": "boolean"})
        falls = rows.get("activity", rows["label"])[rows["label"].isin(scores.fall_labels)]
        fall_labels = scores.fall_activities or sorted(set(falls))
        truth = GroundTruth(recordings, data.annotations, fall_labels)
        return cls(data, scores, truth, Answers(rows, alarms))

    @property
    def is_binary(self) -> bool:
        return "activity" in self.answers.predictions

    @property
    def classes(self) -> set[str]:
        if self.is_binary:
            return {FALL, OTHER}
        return all_labels(self.truth.recordings, self.truth.annotations)

    @property
    def subjects(self) -> pd.Series:
        """The subject of each recording."""
        return self.truth.recordings.set_index("recording")["subject"]


class Rival(NamedTuple):
    """A champion of today or of before. `predict` runs its model on the challenger's recordings."""

    version: int
    run: ScoredRun
    predict: Callable[[GroundTruth], Answers]


class PairedScores(NamedTuple):
    """Two tables with a row for each subject, from `Pairing`."""

    challenger: pd.DataFrame
    rival: pd.DataFrame

    @property
    def n_subjects(self) -> int:
        return len(self.rival)

    def gains(self) -> pd.DataFrame:
        return self.challenger - self.rival

    def joined(self, other: Self) -> Self:
        tables = (pd.concat(pair, ignore_index=True) for pair in zip(self, other, strict=True))
        return type(self)(*tables)


class Pairing:
    """A challenger beside a rival. Only the rival's classes count, as it has learned no others.

    A table of scores has each subject's `macro_f1`, fall `sensitivity`, and `false_alarms` in so
    many `hours`.
    """

    def __init__(self, challenger: ScoredRun, rival: Rival, tolerance_s: float) -> None:
        self.challenger = challenger
        self.rival = rival
        self._tolerance_s = tolerance_s
        # The rival's name for each of the challenger's recordings that it has too.
        self.shared = match_recordings(challenger.data, rival.run.data)
        subjects = challenger.subjects
        self.new = subjects.index.difference(self.shared.index)
        self.gone = rival.run.subjects.index.difference(self.shared)
        is_known = subjects.isin({*subjects[self.shared.index], *rival.run.subjects})
        self.unseen = subjects.index[~is_known]
        # The shared recordings of those who still have half of theirs. A few would say little.
        people = rival.run.subjects
        kept_share = pd.Series(people.index.isin(self.shared), people).groupby(level=0).mean()
        self.paired = self.shared[self.shared.map(people).map(kept_share) >= 0.5]

    def on_shared_recordings(self) -> PairedScores:
        """Score both against the rival's labels, so that spoiled ones cannot lower the bar."""
        run = self.rival.run
        both = self.challenger.answers.renamed(self.paired), run.answers
        return PairedScores(*(self._score(answers, run.truth, self.paired) for answers in both))

    def on_unseen_subjects(self) -> PairedScores:
        """Score the rival's model itself, on the people whom it has never seen."""
        if self.unseen.empty:
            return PairedScores(*[typed_frame([], **_COLUMNS)] * 2)
        answers, truth = self.rival_answers, self.challenger.truth
        usable = self.unseen.intersection(answers.predictions["recording"].unique())
        both = self.challenger.answers, answers
        return PairedScores(*(self._score(answers, truth, usable) for answers in both))

    def on_other_recordings(self) -> PairedScores:
        """Take each run's own scores for the people whom both have, but on few common recordings.

        The rival's model has seen these people, so it would do too well on their new recordings.
        """
        runs = self.challenger, self.rival.run
        here, there = (run.subjects for run in runs)
        rivals_names = dict(zip(here[self.shared.index], there[self.shared], strict=True))
        named_alike = here.replace(rivals_names), there
        people = set(named_alike[0]) & set(there) - set(there[self.paired])
        challenger, rival = (
            self._score(run.answers, run.truth, subjects.index[subjects.isin(people)])
            for run, subjects in zip(runs, named_alike, strict=True)
        )
        challenger = challenger.rename(rivals_names).groupby(level=0).mean()
        return PairedScores(*challenger.align(rival, join="inner", axis=0))

    @cached_property
    def rival_answers(self) -> Answers:
        """What the rival's model makes of the recordings that are new to it."""
        return self.rival.predict(self.challenger.truth.only(self.new))

    def labelled(
        self, predictions: pd.DataFrame, truth: GroundTruth, recordings: Collection[str]
    ) -> pd.DataFrame:
        """Give these recordings' rows the subjects and labels of `truth`, in the rival's terms."""
        rows = predictions[["recording", "start_s", "end_s", "predicted"]]
        known = truth.only(recordings).recordings[["recording", "subject", "label"]]
        rows = truth.label(rows.merge(known), self.rival.run.is_binary)
        if self.rival.run.is_binary:
            is_fall = rows["predicted"].isin([FALL, *self.challenger.truth.fall_labels])
            rows = rows.assign(predicted=np.where(is_fall, FALL, OTHER))
        return rows[rows["label"].isin(self.rival.run.classes)].reset_index(drop=True)

    def _score(
        self, answers: Answers, truth: GroundTruth, recordings: Collection[str]
    ) -> pd.DataFrame:
        rows = self.labelled(answers.predictions, truth, recordings)
        f1 = Confusion.from_predictions(rows, truth.by_time).by_subject("macro_f1").astype(float)
        falls = falls_by_subject(answers.alarms, truth, recordings, self._tolerance_s)
        return falls.assign(macro_f1=f1)[list(_COLUMNS)]


def falls_by_subject(
    alarms: pd.DataFrame, truth: GroundTruth, recordings: Collection[str], tolerance_s: float
) -> pd.DataFrame:
    """Give each subject's `sensitivity`, `false_alarms` and `hours` in these recordings.

    A fall that a model did not watch for counts as missed.
    """
    subjects = truth.only(recordings).recordings.set_index("recording")["subject"]
    spans = truth.spans.only(recordings)
    alarms = Timeline(alarms.assign(is_fall=True), spans, tolerance_s).alarms()
    outcomes = alarms.groupby([alarms["recording"].map(subjects), "outcome"]).size()
    n_falls = spans.falls["recording"].map(subjects).value_counts()
    hours = spans.exposure["hours"].groupby(spans.exposure["recording"].map(subjects)).sum()
    names = sorted(set(subjects))
    scores = (
        (
            share(outcomes.get((name, FOUND), 0), n_falls.get(name, 0)),
            outcomes.get((name, FALSE), 0),
            hours.get(name, 0),
        )
        for name in names
    )
    columns = dict.fromkeys(["sensitivity", "false_alarms", "hours"], "float64")
    return typed_frame(scores, **columns).set_axis(names)
