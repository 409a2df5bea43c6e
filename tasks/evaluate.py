"""Every model refitted in every fold, and scored on the recordings that the fold held out."""

import json
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import Evaluate
from harflow.evaluation.protocols import Fold, make_folds
from harflow.evaluation.scores import Scores, score
from harflow.evaluation.timeline import cut_at_annotations
from harflow.models.lineup import Entrant, chances, fit, lineup
from harflow.models.tuning import Tuned
from harflow.tasks.runtime import stages
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.tables import (
    FORMAT_VERSION,
    concatenate,
    read_frame,
    read_metadata,
    to_parquet,
)
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    settings, features = work.settings, work.path(stages.FUSED)
    folds = make_folds(work.recordings(), settings.evaluate, settings.seed)
    inputs = features, work.path(stages.ANNOTATIONS)
    jobs = [
        Job(f"{entrant.name}, fold {fold.name}", _predict, *inputs, entrant, fold, settings.seed)
        for entrant in lineup(settings.train, read_metadata(features)["streams"])
        for fold in folds
    ]
    results = list(work.compute(jobs))
    work.write(stages.PREDICTIONS, to_parquet(concatenate(results)))

    tables = map(work.path, [stages.PREDICTIONS, stages.RECORDINGS, stages.REJECTIONS])
    job = Job("scores", _score, *tables, _tally(results), settings.evaluate, settings.seed)
    content = work.compute_one(job)
    scores = Scores.model_validate_json(content)
    work.write(stages.SCORES, content)
    work.write(stages.METRICS, _as_json(scores.metrics()))
    for name, rows in scores.plots().items():
        work.write(f"{stages.PLOTS}/{name}.json", _as_json(rows))


def _predict(features: Path, annotations: Path, entrant: Entrant, fold: Fold, seed: int) -> bytes:
    table = read_frame(features)
    held_out = table["recording"].isin(fold.test)
    training, test = table[~held_out & table["label"].notna()], table[held_out]
    if training.empty:
        raise InputError(f"Fold {fold.name} has nothing labelled to train on. Annotate more.")
    fitted = fit(entrant, training, seed)
    first, classes = next(iter(fitted.values())), sorted(table["label"].dropna().unique())
    intervals, parts = read_frame(annotations), []
    for name, found in chances(entrant.name, fitted, test).items():
        own = pd.DataFrame(found, test.index, first.classes_)
        rows = test[["recording", "subject", "start_s", "end_s", "label"]]
        rows = rows.assign(predicted=own.idxmax(axis=1))
        rows = rows.join(own.reindex(columns=classes, fill_value=0.0).add_prefix("p_"))
        parts.append(cut_at_annotations(rows, intervals))
        parts[-1].insert(0, "model", name)
        parts[-1].insert(1, "fold", fold.name)
    selected = {entrant.name: first.selected()} if isinstance(first, Tuned) else {}
    rows = pd.concat(parts).astype({"label": "str", "predicted": "str"})
    return to_parquet(rows, selected=selected)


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
    rejections: Path,
    selected: dict[str, dict[str, int]],
    evaluate: Evaluate,
    seed: int,
) -> bytes:
    rejected = len(read_frame(rejections))
    scores = score(read_frame(predictions), read_frame(recordings), rejected, evaluate, seed)
    return _as_json({"format_version": FORMAT_VERSION, **scores.model_dump(), "selected": selected})


def _as_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()
