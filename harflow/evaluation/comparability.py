"""Whether two runs can be compared subject by subject, and on which recordings."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from harflow.core.errors import InputError
from harflow.evaluation.data_changes import listed
from harflow.evaluation.ingested_data import match_recordings, subjects_as_in
from harflow.evaluation.pairing import ScoredRun
from harflow.evaluation.promotion import is_same_split
from harflow.evaluation.protocols import TESTED_ON
from harflow.evaluation.results import ScoredBy


class NotComparableError(InputError):
    """The message speaks of `the first` run and `the second`."""


class SharedRecordings(NamedTuple):
    """`names` gives the first run's name for each of the second's. `notes` say what is left out."""

    names: pd.Series
    notes: list[str]


def find_shared(first: ScoredRun, second: ScoredRun) -> SharedRecordings:
    """Find the recordings that have the same samples and labels in both runs, under any names."""
    _check_same_question(first, second)
    matched = match_recordings(second.data, first.data)
    if matched.empty:
        raise NotComparableError(
            "they have no recording in common. Run both on the same data, or export both models, "
            "test each on one data set with `harflow score --model`, and compare those runs."
        )
    _check_same_task(first, second)
    names = matched[_labels(second)[matched.index].to_numpy() == _labels(first)[matched].to_numpy()]
    n_relabelled = len(matched) - len(names)
    if n_relabelled > len(names):
        raise NotComparableError(
            f"the labels of {n_relabelled} of their {len(matched)} common recordings differ. "
            "Run both with the same labels."
        )
    if first.subjects[names].nunique() < 2:
        raise NotComparableError(
            "they have only one subject in common, and a paired test needs at least two. "
            "Run both on more subjects."
        )
    return SharedRecordings(names, list(_notes(first, second, len(matched), n_relabelled)))


def check_protocols(first: ScoredBy, second: ScoredBy) -> None:
    """A stored model is tested on whatever data it is given, so it goes with any honest split."""
    if "stored_model" not in (first, second) and TESTED_ON[first] != TESTED_ON[second]:
        raise NotComparableError(
            f"the protocol {first} tests {TESTED_ON[first]}, and {second} tests "
            f"{TESTED_ON[second]}. Run both with the same evaluate.protocol."
        )


def _check_same_question(first: ScoredRun, second: ScoredRun) -> None:
    one, other = first.scores, second.scores
    if one.simulated != other.simulated:
        which = "first" if one.simulated else "second"
        raise NotComparableError(
            f"only the {which} is of SIMULATED data. Run both on the same data."
        )
    check_protocols(one.protocol, other.protocol)
    if one.optimistic != other.optimistic:
        raise NotComparableError(
            f"only the {'first' if one.optimistic else 'second'} is OPTIMISTIC, as it was tested "
            "on people in its training set. Test both on unseen people."
        )


def _check_same_task(first: ScoredRun, second: ScoredRun) -> None:
    if first.is_binary != second.is_binary:
        raise NotComparableError(
            f"the {'first' if first.is_binary else 'second'} only tells falls from all else, "
            "which is easier than telling all the classes apart. Run both with one train.target."
        )
    if first.classes != second.classes:
        raise NotComparableError(
            "they tell different classes apart, as only one of them has "
            f"{listed(first.classes ^ second.classes)}. Run both with the same labels."
        )
    if first.is_binary and first.truth.fall_labels != second.truth.fall_labels:
        raise NotComparableError(
            "they count different labels as falls. Run both with the same evaluate.fall_labels."
        )
    if subjects_as_in(second.data, first.data) is not None:
        raise NotComparableError(
            "they group the same recordings into different subjects, so one of them was tested "
            "on people in its training set. Run both with the same manifest."
        )


def _labels(run: ScoredRun) -> pd.Series:
    """Describe each recording's label and annotations as one text."""
    truth = run.truth.binarised() if run.is_binary else run.truth
    spans = truth.annotations.groupby("recording")[["start_s", "end_s", "label"]]
    annotated = {name: rows.round(3).to_json(orient="values") for name, rows in spans}
    labels = truth.recordings.set_index("recording")["label"]
    return labels.fillna(pd.Series(annotated, dtype="str")).fillna("")


def _notes(first: ScoredRun, second: ScoredRun, n_matched: int, n_relabelled: int) -> Iterator[str]:
    extra = [len(run.subjects) - n_matched for run in (first, second)]
    if any(extra):
        yield (
            f"Recordings that only one run has are left out: {extra[0]} of the first run, and "
            f"{extra[1]} of the second. Their training sets differ."
        )
    if n_relabelled:
        yield f"Recordings whose labels differ between the runs are left out: {n_relabelled}."
    if not is_same_split(first.scores, second.scores):
        yield (
            "The runs differ in their protocol or its number of folds, so a difference may come "
            "from the size of the training set."
        )
