"""Every model refitted in every fold, and scored on the recordings that the fold held out."""

from collections import Counter, defaultdict
from pathlib import Path

from harflow.core.settings import EvaluateSettings
from harflow.evaluation.protocols import make_folds
from harflow.evaluation.results import Scores
from harflow.evaluation.scoring import GroundTruth, score
from harflow.pipeline.training import TrainingSpec
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Evaluated, Fused, Ingested
from harflow.workspace.parquet import concatenate, read_frame, read_metadata, to_json, to_parquet
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.training_jobs import fold_jobs, training_specs


@stage
def evaluate(context: StageContext, ingested: Ingested, fused: Fused) -> Evaluated:
    output = Evaluated(context.root)
    settings = context.settings
    specs = training_specs(settings, ingested, fused)
    folds = make_folds(read_frame(ingested.recordings), settings.evaluate, settings.seed)
    jobs = []
    for spec in specs:
        jobs += fold_jobs(spec, fused.table(spec.model.settings.reads), ingested.annotations, folds)
    results = list(context.compute(jobs))
    context.write(output.predictions, to_parquet(concatenate(results)))

    files = output.predictions, ingested.recordings, ingested.annotations, ingested.rejected
    job = Job("scores", _score, *files, _count_selected(results), settings.evaluate, specs[0])
    context.write(output.scores, context.compute_one(job))
    scores = Scores.model_validate_json(output.scores.read_bytes())
    context.write(output.metrics, to_json(scores.metrics()))
    for name, rows in scores.plots().items():
        context.write(output.plots / f"{name}.json", to_json(rows))
    return output


def _count_selected(results: list[bytes]) -> dict[str, dict[str, int]]:
    """Count the folds in which each model selected each feature, from the commonest."""
    by_model: dict[str, Counter[str]] = defaultdict(Counter)
    for result in results:
        for model, features in read_metadata(result)["selected"].items():
            by_model[model].update(features)
    return {model: dict(counts.most_common()) for model, counts in by_model.items() if counts}


def _score(
    predictions: Path,
    recordings: Path,
    annotations: Path,
    rejected: Path,
    selected: dict[str, dict[str, int]],
    settings: EvaluateSettings,
    headline: TrainingSpec,
) -> bytes:
    truth = GroundTruth(
        read_frame(recordings), headline.relabel(read_frame(annotations)), headline.fall_classes
    )
    n_rejected = len(read_frame(rejected))
    scores = score(read_frame(predictions), truth, n_rejected, settings, headline.seed)
    details = {"sensors": headline.model.sensors, "selected": selected}
    return to_json(scores.model_dump() | details, versioned=True)
