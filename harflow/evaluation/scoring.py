"""From held-out predictions to scores."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from harflow.core.settings import AlarmSettings
from harflow.evaluation import caveats, fall_metrics
from harflow.evaluation.alarms import Timeline
from harflow.evaluation.calibration import reliability
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.metrics import Confusion, unfamiliar_share
from harflow.evaluation.protocols import OPTIMISTIC, first_tests
from harflow.evaluation.results import DatasetScores, ModelScores, ScoredBy, Scores
from harflow.evaluation.segment_metrics import segment_scores
from harflow.evaluation.thresholds import alarm_curve


@dataclass(frozen=True)
class HeldOut:
    """What models made of recordings that they had not seen. Each row names its `model`.

    `predictions` have the labels, and `fall_scores` the evidence for alarms.
    """

    predictions: pd.DataFrame
    fall_scores: pd.DataFrame

    @classmethod
    def of_model(
        cls, model: str, fold: str, predictions: pd.DataFrame, fall_scores: pd.DataFrame
    ) -> Self:
        text_columns = predictions.columns.intersection(["label", "predicted", "activity"])
        tables = predictions.astype(dict.fromkeys(text_columns, "str")), fall_scores.copy()
        if "unfamiliar" in predictions:  # It comes last, so that older columns keep their places.
            tables[0]["unfamiliar"] = tables[0].pop("unfamiliar")
        for table in tables:
            table.insert(0, "model", model)
            table.insert(1, "fold", fold)
        return cls(*tables)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        predictions = pd.concat([part.predictions for part in parts], ignore_index=True)
        return cls(predictions, pd.concat([part.fall_scores for part in parts], ignore_index=True))

    def only(self, column: str, values: Collection[str]) -> Self:
        return type(self)(*(table[table[column].isin(values)] for table in vars(self).values()))

    def first_tests(self) -> Self:
        return type(self)(*map(first_tests, vars(self).values()))


def score(
    held_out: HeldOut,
    truth: GroundTruth,
    protocol: ScoredBy,
    alarm: AlarmSettings,
    seed: int,
) -> Scores:
    """Score each model, and the first, which is the headline, on each data set too."""
    recordings = truth.recordings
    names = held_out.predictions["model"].unique()
    models = {
        name: _score_model(held_out.only("model", [name]), truth, alarm, seed) for name in names
    }
    headline = held_out.only("model", names[:1])
    datasets = {
        dataset: _score_dataset(headline.only("recording", rows), truth.only(rows), alarm, seed)
        for dataset, rows in recordings.groupby("dataset")["recording"]
    }
    simulated = bool(recordings["simulated"].any())
    return Scores(
        protocol=protocol,
        n_recordings=len(recordings),
        n_subjects=recordings["subject"].nunique(),
        n_folds=held_out.predictions["fold"].nunique(),
        simulated=simulated,
        optimistic=protocol in OPTIMISTIC,
        by_time=truth.by_time,
        caveats=[
            *[caveats.SIMULATED] * simulated,
            *caveats.protocol_caveats(recordings, protocol),
            *caveats.familiarity_caveats(models[names[0]].unfamiliar),
            *caveats.alarm_caveats(models[names[0]].fall, alarm.false_alarms_per_hour),
        ],
        fall_labels=truth.fall_labels,
        fall_activities=truth.fall_activities,
        model=names[0],
        models=models,
        datasets=datasets,
    )


def list_alarms(held_out: HeldOut, truth: GroundTruth, alarm: AlarmSettings) -> pd.DataFrame:
    """List one model's alarms, each with its outcome."""
    alarms = Timeline(first_tests(held_out.fall_scores), truth.spans, alarm.tolerance_s).alarms()
    return alarms.drop(columns=["is_fall_alone", "reported_alone_s"], errors="ignore")


def with_datasets(table: pd.DataFrame, truth: GroundTruth) -> pd.DataFrame:
    """Put a column `dataset` before `recording`, if there are several."""
    datasets = truth.recordings.set_index("recording")["dataset"]
    if datasets.nunique() > 1:
        table = table.copy()
        position = table.columns.get_loc("recording")
        table.insert(position, "dataset", table["recording"].map(datasets).astype("str"))
    return table


def _score_dataset(
    held_out: HeldOut, truth: GroundTruth, alarm: AlarmSettings, seed: int
) -> DatasetScores:
    return DatasetScores(
        **vars(_score_model(held_out, truth, alarm, seed)),
        n_recordings=len(truth.recordings),
        n_subjects=truth.recordings["subject"].nunique(),
        by_time=truth.by_time,
    )


def _score_model(
    held_out: HeldOut, truth: GroundTruth, alarm: AlarmSettings, seed: int
) -> ModelScores:
    rows = held_out.predictions
    confusion = Confusion.from_predictions(rows, truth.by_time)
    scores = ModelScores(
        pooled=confusion.pooled(),
        intervals=confusion.intervals(seed),
        per_class=confusion.per_class(),
        per_subject=confusion.per_subject(),
        confusion=confusion.matrix.tolist(),
        reliability=reliability(rows, truth.by_time),
        unfamiliar=unfamiliar_share(rows, truth.by_time),
    )
    held_out = held_out.first_tests()
    continuous = held_out.only("recording", truth.continuous).predictions
    if continuous["label"].notna().any():
        scores.segments = segment_scores(continuous)
    if truth.fall_labels:
        _score_falls(scores, held_out, truth, alarm.tolerance_s)
    return scores


def _score_falls(
    scores: ModelScores, held_out: HeldOut, truth: GroundTruth, tolerance_s: float
) -> None:
    """Add the fall measures, of the recordings that have fall scores."""
    fall_scores = held_out.fall_scores
    timeline = Timeline(fall_scores, truth.spans, tolerance_s)
    alarms = timeline.alarms()
    monitored = held_out.only("recording", fall_scores["recording"]).predictions
    detected = fall_scores.reindex(columns=["recording", "stream"]).dropna()["recording"]
    binary = fall_metrics.as_falls(monitored, alarms, set(detected), truth)
    scores.fall = fall_metrics.binary_metrics(binary, truth.by_time)
    scores.fall |= fall_metrics.event_metrics(alarms, timeline.spans)
    n_unmonitored = len(truth.recordings) - fall_scores["recording"].nunique()
    if n_unmonitored:
        n_falls = len(truth.spans.falls) - len(timeline.spans.falls)
        scores.fall |= {"unmonitored": n_unmonitored, "unmonitored_falls": n_falls}
    scores.mistaken = fall_metrics.false_fall_rates(binary, truth.by_time)
    scores.fall_by_stream = fall_metrics.stream_metrics(fall_scores, truth.spans, tolerance_s)
    has_threshold = "alarm_threshold" in held_out.predictions or bool(scores.fall_by_stream)
    if has_threshold and scores.fall["falls"] and scores.fall["hours"]:
        scores.alarm_curve = alarm_curve(timeline)
