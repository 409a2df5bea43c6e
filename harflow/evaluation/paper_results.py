"""What `harflow reproduce` measured, as paper.json holds it."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, computed_field

from harflow.core.errors import InputError
from harflow.evaluation.metrics import Confusion, Metrics
from harflow.recipes.experiments import PaperProtocol


class Figures(BaseModel):
    """A row's figures by one protocol. `interval` is that of its accuracy, over subjects.

    A row that asks for them has its `confusion`, by true and then by predicted class in the order
    of `classes`, and its accuracy `by` each subject or environment.
    """

    measures: Metrics
    interval: tuple[float, float] | None = None
    classes: list[str] = []
    confusion: list[list[float]] = []
    by: dict[str, Metrics] = {}

    @classmethod
    def of(
        cls,
        predictions: pd.DataFrame,
        by_time: bool,
        falls: list[str],
        by: Sequence[str],
        seed: int,
    ) -> Self:
        confusion = Confusion.from_predictions(predictions, by_time)
        figures = cls(
            measures=confusion.pooled() | _fall_measures(confusion, falls),
            interval=confusion.intervals(seed).get("accuracy"),
        )
        for column in by:
            if column == "class":
                figures.classes, figures.confusion = confusion.classes, confusion.matrix.tolist()
            else:
                figures.by[column] = {
                    name: Confusion.from_predictions(rows, by_time).pooled()["accuracy"]
                    for name, rows in predictions.groupby(column)
                }
        return figures


def _fall_measures(confusion: Confusion, falls: list[str]) -> Metrics:
    if not np.isin(falls, confusion.classes).any():
        return {}
    measures = confusion.falls(falls)
    sensitivity, precision = measures["sensitivity"], measures["precision"]
    specificity = measures["specificity"]
    f1 = 2 / (1 / sensitivity + 1 / precision) if sensitivity and precision else 0.0
    return {f"fall_{name}": value for name, value in measures.items()} | {
        "fall_f1": f1,
        "false_positive_rate": None if specificity is None else 1 - specificity,
    }


class RowResult(BaseModel):
    """A line of a table, or a point of a curve at `x`, from the `n_recordings` with its sensors.

    If figures are not there, `missing` says what the data lacks, or `failure` has an error.
    `published` are the paper's, from its own data, and `published_unseen` those for unseen people.
    `seconds` has the time of each part of a method for one second of signal.
    """

    name: str
    x: float | None = None
    n_recordings: int = 0
    missing: str | None = None
    failure: str | None = None
    paper_protocol: Figures | None = None
    unseen_subjects: Figures | None = None
    seconds: Metrics = {}
    published: Metrics = {}
    published_unseen: Metrics = {}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def gap(self) -> Metrics:
        """By how much the paper's protocol scores higher."""
        if not (self.paper_protocol and self.unseen_subjects):
            return {}
        seen, unseen = self.paper_protocol.measures, self.unseen_subjects.measures
        pairs = {name: (value, unseen.get(name)) for name, value in seen.items()}
        return {name: a - b for name, (a, b) in pairs.items() if a is not None and b is not None}

    @property
    def is_measured(self) -> bool:
        return bool(self.paper_protocol or self.unseen_subjects or self.seconds)

    @property
    def reason(self) -> str:
        return f"it failed ({self.failure.rstrip('.')})" if self.failure else self.missing or ""


class ExperimentResult(BaseModel):
    """`protocol` is the paper's. `measures` has their titles. Only curves have an `x_label`."""

    title: str
    note: str
    protocol: PaperProtocol
    crosses_environments: bool
    measures: dict[str, str]
    x_label: str | None
    is_timing: bool
    rows: list[RowResult]

    @property
    def has_two_protocols(self) -> bool:
        return self.protocol != "loso"

    @property
    def is_measured(self) -> bool:
        return any(row.is_measured for row in self.rows)

    @property
    def has_published(self) -> bool:
        return any(row.published or row.published_unseen for row in self.rows)


class PaperResults(BaseModel):
    """`published_data` describes the paper's recordings, and `data` names those that were used."""

    recipe: str
    source: str
    published_data: str
    data: list[str]
    n_recordings: int
    n_subjects: int
    n_subject_folds: int
    simulated: bool
    by_time: bool
    caveats: list[str]
    experiments: dict[str, ExperimentResult]

    @property
    def extent(self) -> str:
        names = f" of {', '.join(self.data)}" if self.data else ""
        unit = ", scored by time" if self.by_time else ""
        people = "one subject" if self.n_subjects == 1 else f"{self.n_subjects} subjects"
        return f"{self.n_recordings} recordings{names}, from {people}{unit}"

    @property
    def rows(self) -> list[RowResult]:
        return [row for experiment in self.experiments.values() for row in experiment.rows]

    def check_failures(self) -> None:
        failed = [row for row in self.rows if row.failure]
        if failed:
            raise InputError(f"The row '{failed[0].name}' failed: {failed[0].failure}")
