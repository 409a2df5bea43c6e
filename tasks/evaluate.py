"""Every model refitted in every fold, and scored on the recordings that the fold held out."""

from collections import Counter, defaultdict
from pathlib import Path

from harflow.core.settings import Evaluate
from harflow.evaluation.protocols import make_folds
from harflow.evaluation.scores import Scores
from harflow.evaluation.scoring import Truth, score
from harflow.method.learning import Lesson
from harflow.tasks.lessons import fold_jobs, lessons, table_for
from harflow.tasks.runtime import stages
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.tables import concatenate, read_frame, read_metadata, to_json, to_parquet
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    how, lineup = work.settings.evaluate, lessons(work)
    folds = make_folds(work.recordings(), how, work.settings.seed)
    jobs = [job for each in lineup for job in fold_jobs(work, table_for(each, work), each, folds)]
    results = list(work.compute(jobs))
    work.write(stages.PREDICTIONS, to_parquet(concatenate(results)))

    names = stages.PREDICTIONS, stages.RECORDINGS, stages.ANNOTATIONS, stages.REJECTIONS
    job = Job("scores", _score, *map(work.path, names), _tally(results), how, lineup[0])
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
    how: Evaluate,
    lesson: Lesson,
) -> bytes:
    truth = Truth(
        read_frame(recordings), lesson.relabel(read_frame(annotations)), lesson.fall_classes
    )
    scores = score(read_frame(predictions), truth, len(read_frame(rejections)), how, lesson.seed)
    return to_json(scores.model_dump() | {"selected": selected}, stamped=True)
