"""What each sensor is worth, on the recordings that have it."""

from collections.abc import Collection

import pandas as pd
from pydantic import BaseModel

from harflow.core.streams import sensor_of
from harflow.evaluation.metrics import Confusion, Metrics
from harflow.evaluation.significance import Difference
from harflow.models.specs import ModelSpec, name_with_only, name_without


class SensorScores(BaseModel):
    """Accuracies on the recordings that have the sensor. `gain` is by subject, from adding it."""

    n_recordings: int
    alone: float | None
    with_all: float | None
    without: float | None = None
    gain: Difference | None = None

    def metrics(self) -> Metrics:
        return self.model_dump(exclude={"gain"})


def score_sensors(
    predictions: pd.DataFrame, recordings: pd.DataFrame, model: ModelSpec
) -> dict[str, SensorScores]:
    """Score the sensors that the run has tried alone."""
    by_model = dict(iter(predictions.groupby("model")))
    headline = by_model[predictions["model"].iloc[0]]
    n_folds = predictions["fold"].nunique()
    # The parts of a fusion are named after their sensors.
    rows_alone = {
        sensor: by_model.get(
            name_with_only(model.name, sensor), by_model.get(f"{model.name}[{sensor}]")
        )
        for sensor in model.sensors
    }
    scores = {}
    for sensor in model.sensors:
        present = recordings[recordings["recording"].isin(_with_sensor(recordings, model, sensor))]
        others = [rows for name, rows in rows_alone.items() if name != sensor]
        # With two sensors, leaving one out is the same as using the other alone.
        rows_without = (
            others[0] if len(others) == 1 else by_model.get(name_without(model.name, sensor))
        )
        alone, without, with_all = (
            _confusion(rows, present) for rows in (rows_alone[sensor], rows_without, headline)
        )
        if not (alone and with_all):
            continue
        scores[sensor] = SensorScores(
            n_recordings=len(present),
            alone=alone.pooled()["accuracy"],
            with_all=with_all.pooled()["accuracy"],
        )
        if without:
            gains = with_all.by_subject("accuracy") - without.by_subject("accuracy")
            scores[sensor].without = without.pooled()["accuracy"]
            scores[sensor].gain = Difference.over_subjects(gains, n_folds)
    return scores


def _with_sensor(recordings: pd.DataFrame, model: ModelSpec, sensor: str) -> Collection[str]:
    """A stream that the model ignores does not count, unless it uses only derived ones."""
    streams = recordings.set_index("recording")["streams"].explode()
    of_sensor = streams[streams.map(sensor_of) == sensor]
    used = of_sensor[of_sensor.isin(model.streams)]
    return next(set(found.index) for found in (used, of_sensor, streams) if len(found))


def _confusion(rows: pd.DataFrame | None, recordings: pd.DataFrame) -> Confusion | None:
    if rows is None:
        return None
    present = rows[rows["recording"].isin(recordings["recording"])]
    return Confusion.from_predictions(present, by_time=recordings["label"].isna().any())
