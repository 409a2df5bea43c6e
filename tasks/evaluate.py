"""Every model refitted in every fold, and scored on the recordings that the fold held out."""

from collections import Counter, defaultdict
from pathlib import Path

from harflow.core.settings import EvaluateSettings
from harflow.evaluation.protocols import make_folds
from harflow.evaluation.results import Scores
from harflow.evaluation.scoring import GroundTruth, score
from harflow.pipeline.training import TrainingSpec
from harflow.workspace import stages
from harflow.workspace.cache import Job
from harflow.workspace.parquet import concatenate, read_frame, read_metadata, to_json, to_parquet
from harflow.workspace.runner import StageContext
from harflow.workspace.training_jobs import fold_jobs, table_for, training_specs


def run(work: StageContext) -> None:
    how, model_specs = work.settings.evaluate, training_specs(work)
    folds = make_folds(work.recordings(), how, work.settings.seed)
    jobs = [
        job for each in model_specs for job in fold_jobs(work, table_for(each, work), each, folds)
    ]
    results = list(work.compute(jobs))
    work.write(stages.PREDICTIONS, to_parquet(concatenate(results)))

    names = stages.PREDICTIONS, stages.RECORDINGS, stages.ANNOTATIONS, stages.REJECTIONS
    job = Job("scores", _score, *map(work.path, names), _tally(results), how, model_specs[0])
    content = work.compute_one(job)
    scores = Scores.model_validate_json(content)
    work.write(stages.SCORES, content)
    work.write(stages.METRICS, to_json(scores.metrics()))
    for name, rows in scores.plots().items():
        work.write(f"{stages.PLOTS}/{name}.json", to_json(rows))


def _tally(results: list[bytes]) -> dict[str, dict[str, int]]:
    """In how many folds each model selected each feature, from the commonest."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for result in results:
        for model, features in read_metadata(result)["selected"].items():
            counts[model].update(features)
    return {model: dict(own.most_common()) for model, own in counts.items() if own}


def _score(
    predictions: Path,
    recordings: Path,
    annotations: Path,
    rejections: Path,
    selected: dict[str, dict[str, int]],
    how: EvaluateSettings,
    spec: TrainingSpec,
) -> bytes:
    truth = GroundTruth(
        read_frame(recordings), spec.relabel(read_frame(annotations)), spec.fall_classes
    )
    scores = score(read_frame(predictions), truth, len(read_frame(rejections)), how, spec.seed)
    return to_json(scores.model_dump() | {"selected": selected}, stamped=True)
