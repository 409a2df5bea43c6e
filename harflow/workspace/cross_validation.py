"""Every model refitted in every fold, and scored on the recordings that the fold held out."""

from collections import Counter, defaultdict
from pathlib import Path

import pandas as pd

from harflow.core.settings import Protocol, Settings
from harflow.core.zips import unzip_files, zip_files
from harflow.evaluation.caveats import left_out_caveats
from harflow.evaluation.protocols import make_folds
from harflow.evaluation.scoring import HeldOut, list_alarms, score, with_datasets
from harflow.evaluation.sensors import score_sensors
from harflow.pipeline.detection import is_only_worn
from harflow.pipeline.training import TrainingSpec
from harflow.workspace.cache import Job
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.outputs import Evaluated, Fused, Ingested
from harflow.workspace.parquet import concatenate, read_frame, read_metadata, to_json, to_parquet
from harflow.workspace.training_jobs import FoldResult, TruthFiles, fold_jobs


def cross_validate(
    runner: JobRunner,
    settings: Settings,
    specs: list[TrainingSpec],
    ingested: Ingested,
    fused: Fused,
    subjects: pd.Series | None = None,
) -> dict[str, bytes]:
    """Return the scores, the predictions and the alarms, under the names of their files.

    The folds go by these `subjects` of the recordings, or else by the manifest's.
    """
    truth = TruthFiles.of(ingested)
    recordings = read_frame(ingested.recordings)
    if subjects is not None:
        recordings["subject"] = subjects
    folds = make_folds(recordings, settings.evaluate, settings.seed)
    jobs = []
    for spec in specs:
        jobs += fold_jobs(spec, fused.table(spec.model.settings.reads), truth, folds)
    results = list(map(FoldResult.unpack, runner.compute(jobs)))
    job = Job(
        "scores", _score, results, truth, ingested.rejected, settings.evaluate.protocol, specs
    )
    return unzip_files(runner.compute_one(job))


def _score(
    results: list[FoldResult],
    truth_files: TruthFiles,
    rejected: Path,
    protocol: Protocol,
    specs: list[TrainingSpec],
) -> bytes:
    """Return a zip of the scores, the predictions and the alarms."""
    headline, *others = specs
    truth = truth_files.read(headline)
    truth = truth.binarised() if headline.is_binary else truth
    detector = next((spec.model.name for spec in others if spec.model.is_detector), None)
    held_out = _join(results, detector, truth.recordings)
    scores = score(held_out, truth, protocol, headline.alarm, headline.seed)
    scores.caveats += left_out_caveats(read_metadata(rejected).get("left_out", []))
    scores.sensor_scores = score_sensors(held_out.predictions, truth.recordings, headline.model)
    details = {
        "n_rejected": len(read_frame(rejected)),
        "sensors": headline.model.sensors,
        "selected": _count_selected(results),
    }
    alarms = list_alarms(held_out.only("model", [scores.model]), truth, headline.alarm)
    files = {
        Evaluated.scores: to_json(scores.model_dump() | details, versioned=True),
        Evaluated.predictions: to_parquet(with_datasets(held_out.predictions, truth)),
        Evaluated.alarms: to_parquet(with_datasets(alarms, truth)),
    }
    return zip_files(files)


def _join(results: list[FoldResult], detector: str | None, recordings: pd.DataFrame) -> HeldOut:
    """Join the folds. A detector is not compared, but raises the headline's alarms.

    Labels stand in for it only where there is a radio, or no accelerometer.
    """
    compared = (result.predictions for result in results if result.model != detector)
    predictions = concatenate(compared).to_pandas()
    if "unfamiliar" in predictions:
        predictions["unfamiliar"] = predictions["unfamiliar"].astype("boolean")
    fall_scores = concatenate(result.fall_scores for result in results).to_pandas()
    headline = predictions["model"].iloc[0]
    is_detected = fall_scores["model"] == detector
    worn = recordings["recording"][recordings["streams"].map(is_only_worn) & is_detected.any()]
    is_for_detector = fall_scores["recording"].isin({*fall_scores["recording"][is_detected], *worn})
    is_replaced = is_for_detector & (fall_scores["model"] == headline)
    models = fall_scores["model"].mask(is_detected, headline)
    return HeldOut(predictions, fall_scores.assign(model=models)[~is_replaced])


def _count_selected(results: list[FoldResult]) -> dict[str, dict[str, int]]:
    """Count the folds in which each model selected each feature, from the commonest."""
    by_model: dict[str, Counter[str]] = defaultdict(Counter)
    for result in results:
        by_model[result.model].update(result.selected)
    return {model: dict(counts.most_common()) for model, counts in by_model.items() if counts}
