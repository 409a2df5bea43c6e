"""A run's scores, from which the metrics, the plots and the report are made."""

from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel

from harflow.core.labels import FALL, OTHER
from harflow.core.settings import Protocol
from harflow.core.wording import counted
from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.metrics import Metrics
from harflow.evaluation.protocols import DESCRIPTIONS, first_tests
from harflow.evaluation.sensors import SensorScores

# `harflow score` has no folds: it tests a stored model.
ScoredBy = Protocol | Literal["stored_model"]


class ModelScores(BaseModel):
    pooled: Metrics
    intervals: dict[str, tuple[float, float]]
    fall: Metrics = {}
    per_class: dict[str, Metrics]
    per_subject: dict[str, Metrics]
    confusion: list[list[float]]
    # The share of each other activity that was taken for a fall, from the largest.
    mistaken: dict[str, float] = {}
    # The measures of a fall detector with each of its streams alone.
    fall_by_stream: dict[str, Metrics] = {}
    segments: Metrics = {}
    reliability: list[dict[str, float]] = []
    alarm_curve: list[Metrics] = []
    # The share of the labelled rows that were marked, if the model marks any.
    unfamiliar: float | None = None

    def metrics(self) -> dict[str, Any]:
        """The entries of metrics.json. DVC compares only numbers, so an interval becomes two."""
        intervals = {
            name: {"low": low, "high": high} for name, (low, high) in self.intervals.items()
        }
        fall = self.fall | _filled(mistaken=self.mistaken, streams=self.fall_by_stream)
        calibration = {"calibration_error": calibration_error(self.reliability)}
        sections = _filled(intervals=intervals, fall=fall, segments=self.segments)
        unfamiliar = {} if self.unfamiliar is None else {"unfamiliar": self.unfamiliar}
        return self.pooled | calibration | unfamiliar | sections


class DatasetScores(ModelScores):
    """The headline model's scores on one data set."""

    n_recordings: int
    n_subjects: int
    by_time: bool

    def metrics(self) -> dict[str, Any]:
        extent = self.model_dump(include={"n_recordings", "n_subjects", "by_time"})
        return extent | super().metrics()


class Scores(BaseModel):
    protocol: ScoredBy
    n_recordings: int
    n_subjects: int
    n_rejected: int = 0
    n_folds: int
    simulated: bool
    optimistic: bool
    by_time: bool
    caveats: list[str]
    fall_labels: list[str]
    # The data's own labels of its falls, which a model may know by others.
    fall_activities: list[str] = []
    model: str
    models: dict[str, ModelScores]
    datasets: dict[str, DatasetScores] = {}
    # Those that the headline model uses.
    sensors: list[str] = []
    sensor_scores: dict[str, SensorScores] = {}
    # In how many folds each model selected each feature.
    selected: dict[str, dict[str, int]] = {}

    @property
    def headline(self) -> ModelScores:
        return self.models[self.model]

    @property
    def is_about_falls(self) -> bool:
        """Whether the model only tells falls from all else."""
        return bool(self.headline.fall) and set(self.headline.per_class) <= {FALL, OTHER}

    def headline_rows(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """The headline's predictions, with one test of each recording."""
        return first_tests(predictions[predictions["model"] == self.model])

    @property
    def name_prefix(self) -> str:
        """A prefix for names, so that simulated results are never taken for real ones."""
        return "SIMULATED " if self.simulated else ""

    @property
    def protocol_description(self) -> str:
        extent = (
            f"{counted(self.n_recordings, 'recording')} of {counted(self.n_subjects, 'subject')}"
        )
        unit = ", scored by time" if self.by_time else ""
        if self.protocol == "stored_model":
            return f"a stored model on {extent}{unit}"
        return f"{DESCRIPTIONS[self.protocol]}: {extent} in {self.n_folds} folds{unit}"

    def metrics(self) -> dict[str, Any]:
        details = {
            "models",
            "datasets",
            "caveats",
            "fall_labels",
            "fall_activities",
            "sensors",
            "sensor_scores",
            "selected",
        }
        metadata = self.model_dump(exclude=details)
        caveats = {"caveat": " ".join(self.caveats)} if self.caveats else {}
        models = {name: scores.metrics() for name, scores in self.models.items()}
        datasets = {name: scores.metrics() for name, scores in self.datasets.items()}
        sensors = {name: scores.metrics() for name, scores in self.sensor_scores.items()}
        parts = {"models": models, "datasets": datasets} | _filled(sensors=sensors)
        return metadata | caveats | self.headline.metrics() | parts

    def plots(self) -> dict[str, list[dict[str, Any]]]:
        """Rows for `dvc plots`."""
        pooled = {name: scores.pooled for name, scores in self.models.items()}
        tables: dict[str, tuple[str, dict[str, Any]]] = {
            "models": ("model", pooled),
            "classes": ("label", self.headline.per_class),
            "subjects": ("subject", self.headline.per_subject),
        }
        alarms = {"alarms": self.headline.alarm_curve} if self.headline.alarm_curve else {}
        return alarms | {
            plot: [{key: self.name_prefix + name, **measures} for name, measures in rows.items()]
            for plot, (key, rows) in tables.items()
        }


def _filled(**sections: dict[str, Any]) -> dict[str, Any]:
    return {name: section for name, section in sections.items() if section}
