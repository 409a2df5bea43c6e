"""Everything that a run found, from which the metrics, the plots and the report are cut."""

from collections.abc import Collection
from typing import Any

import pandas as pd
from pydantic import BaseModel

from harflow.core.errors import InputError, suggest
from harflow.core.settings import Evaluate, Protocol
from harflow.evaluation.metrics import Confusion, Measures
from harflow.evaluation.protocols import DESCRIPTIONS, caveat

_SIMULATED = "SIMULATED data: this checks the pipeline, not the accuracy on real people."


class ModelScores(BaseModel):
    pooled: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    fall: Measures
    per_class: dict[str, Measures]
    per_subject: dict[str, Measures]
    confusion: list[list[float]]

    def metrics(self) -> dict[str, Any]:
        """As metrics.json has them. DVC compares only numbers, so an interval is two."""
        ends = {name: {"low": low, "high": high} for name, (low, high) in self.intervals.items()}
        parts = {"intervals": ends, "fall": self.fall}
        return self.pooled | {name: part for name, part in parts.items() if part}


class Scores(BaseModel):
    protocol: Protocol
    n_recordings: int
    n_subjects: int
    n_rejected: int
    n_folds: int
    simulated: bool
    optimistic: bool
    by_time: bool
    caveats: list[str]
    fall_labels: list[str]
    model: str
    models: dict[str, ModelScores]
    # In how many folds each model selected each feature.
    selected: dict[str, dict[str, int]] = {}

    @property
    def headline(self) -> ModelScores:
        return self.models[self.model]

    @property
    def mark(self) -> str:
        """What goes before a name, so that simulated results are never taken for real ones."""
        return "SIMULATED " if self.simulated else ""

    @property
    def method(self) -> str:
        return (
            f"{DESCRIPTIONS[self.protocol]}: {self.n_recordings} recordings of {self.n_subjects} "
            f"subjects in {self.n_folds} folds" + (", scored by time" if self.by_time else "")
        )

    def metrics(self) -> dict[str, Any]:
        about = self.model_dump(exclude={"models", "caveats", "fall_labels", "selected"})
        caveats = {"caveat": " ".join(self.caveats)} if self.caveats else {}
        models = {name: scores.metrics() for name, scores in self.models.items()}
        return about | caveats | self.headline.metrics() | {"models": models}

    def plots(self) -> dict[str, list[dict[str, Any]]]:
        """Rows for `dvc plots`."""
        pooled = {name: scores.pooled for name, scores in self.models.items()}
        tables: dict[str, tuple[str, dict[str, Any]]] = {
            "models": ("model", pooled),
            "classes": ("label", self.headline.per_class),
            "subjects": ("subject", self.headline.per_subject),
        }
        return {
            plot: [{key: self.mark + name, **measures} for name, measures in rows.items()]
            for plot, (key, rows) in tables.items()
        }


def score(
    predictions: pd.DataFrame, recordings: pd.DataFrame, rejected: int, how: Evaluate, seed: int
) -> Scores:
    """The first model of the predictions is the headline."""
    by_time, simulated = bool(recordings["label"].isna().any()), bool(recordings["simulated"].any())
    falls = find_falls(set(predictions["label"].dropna()), how.fall_labels)
    models = {}
    for name, rows in predictions.groupby("model", sort=False):
        confusion = Confusion.of(rows, by_time)
        models[name] = ModelScores(
            pooled=confusion.pooled(),
            intervals=confusion.intervals(seed),
            fall=confusion.falls(falls) if falls else {},
            per_class=confusion.per_class(),
            per_subject=confusion.per_subject(),
            confusion=confusion.matrix.tolist(),
        )
    caveats = [_SIMULATED if simulated else None, caveat(recordings, how.protocol)]
    return Scores(
        protocol=how.protocol,
        n_recordings=len(recordings),
        n_subjects=recordings["subject"].nunique(),
        n_rejected=rejected,
        n_folds=predictions["fold"].nunique(),
        simulated=simulated,
        optimistic=how.protocol == "kfold",
        by_time=by_time,
        caveats=[text for text in caveats if text],
        fall_labels=falls,
        model=next(iter(models)),
        models=models,
    )


def find_falls(labels: Collection[str], chosen: Collection[str] | None) -> list[str]:
    """The labels that count as falls: those chosen, or else those that contain "fall"."""
    if chosen is None:
        return sorted(label for label in labels if "fall" in label.lower())
    for label in chosen:
        if label not in labels:
            advice = suggest(label, labels)
            raise InputError(f"evaluate.fall_labels: no recording is labelled '{label}'. {advice}")
    return sorted(chosen)
