"""What a run of training and a run of `harflow score` both log: tags, metrics and tables."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, count
from typing import Any

import pandas as pd
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, Run

from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.metrics import Metrics
from harflow.evaluation.results import DatasetScores, ModelScores, Scores
from harflow.tracking.run_names import safe_name
from harflow.tracking.store import Store

_TELLING_VERSIONS = "data", "code", "model"


@contextmanager
def started_run(store: Store, name: str, tags: dict[str, str]) -> Iterator[Run]:
    run = store.client.create_run(store.experiment_id, None, tags | store.study_tags, name)
    status = "FAILED"
    try:
        yield run
        status = "FINISHED"
    except KeyboardInterrupt:
        status = "KILLED"
        raise
    finally:
        store.client.set_terminated(run.info.run_id, status)


def distinct_name(store: Store, name: str, tags: Mapping[str, str]) -> str:
    """If earlier runs have this name, add the versions that set the new run apart from theirs."""
    # Quotes cannot be escaped in a query, so the pattern has a wildcard for each odd character.
    pattern = re.sub(r"[^\w ,.=-]", "_", name)
    query = f"attributes.run_name LIKE '{pattern}%' and status = 'FINISHED'"
    earlier = {
        run.info.run_name: run for run in store.client.search_runs([store.experiment_id], query)
    }
    if name not in earlier:
        return name
    old_tags = earlier[name].data.tags
    changed = [
        key
        for key in _TELLING_VERSIONS
        if old_tags.get(f"version.{key}") != tags.get(f"version.{key}")
    ]
    name += "".join(f", {key} {tags[f'version.{key}'][:6]}" for key in changed)
    numbered = (f"{name} ({number})" for number in count(2))
    return next(text for text in chain([name], numbered) if text not in earlier)


def run_tags(recipe: str, scores: Scores, versions: Mapping[str, str]) -> dict[str, str]:
    return {
        "recipe": recipe,
        "protocol": scores.protocol,
        "simulated": str(scores.simulated).lower(),
        "optimistic": str(scores.optimistic).lower(),
        "mlflow.note.content": "\n\n".join(
            [*scores.caveats, scores.protocol_description.capitalize()]
        ),
        **{f"version.{name}": value for name, value in versions.items()},
    }


def dataset_input(
    name: str, uri: str, digest: str, scores: Scores | DatasetScores, context: str
) -> DatasetInput:
    profile = json.dumps({"recordings": scores.n_recordings, "subjects": scores.n_subjects})
    dataset = Dataset(name, digest, "local", json.dumps({"uri": uri}), profile=profile)
    return DatasetInput(dataset, [InputTag("mlflow.data.context", context)])


def log_values(
    store: Store,
    run: Run,
    params: Mapping[str, Any],
    metrics: Metrics,
    datasets: Sequence[DatasetInput],
) -> None:
    time_ms = run.info.start_time
    store.client.log_batch(
        run.info.run_id,
        [Metric(name, value, time_ms, 0) for name, value in metrics.items() if value is not None],
        [Param(name, str(value)) for name, value in params.items()],
    )
    if datasets:
        store.client.log_inputs(run.info.run_id, datasets)


def log_tables(store: Store, run_id: str, scores: Scores) -> None:
    """Log the tables that MLflow's pages show, and set side by side for several runs."""
    tables = {name: pd.DataFrame(rows) for name, rows in scores.plots().items()}
    classes = pd.Index(scores.headline.per_class, name="label")
    confusion = pd.DataFrame(scores.headline.confusion, classes, [f"as {name}" for name in classes])
    for name, table in (tables | {"confusion": confusion.reset_index()}).items():
        if len(table):
            store.client.log_table(run_id, table.round(4).astype(object), f"tables/{name}.json")


def headline_metrics(scores: Scores) -> Metrics:
    """With several data sets, each has its own too, such as `accuracy/<set>`."""
    metrics = {name: value for name, value in scores if name.startswith("n_")}
    for dataset, model in scores.datasets.items() if len(scores.datasets) > 1 else []:
        metrics |= _suffixed(model.pooled | _prefixed("fall", model.fall), dataset)
    return metrics | model_metrics(scores.headline)


def model_metrics(model: ModelScores) -> Metrics:
    metrics = model.pooled | {"calibration_error": calibration_error(model.reliability)}
    metrics["unfamiliar"] = model.unfamiliar
    for name, (low, high) in model.intervals.items():
        metrics |= {f"{name}_low": low, f"{name}_high": high}
    metrics |= _prefixed("fall", model.fall) | _prefixed("segment", model.segments)
    for stream, measures in model.fall_by_stream.items() if len(model.fall_by_stream) > 1 else []:
        metrics |= _suffixed(_prefixed("stream_fall", measures), stream.replace(".", " "))
    for label, measures in model.per_class.items():
        metrics[f"class_f1/{safe_name(label)}"] = measures["f1"]
    for subject, measures in model.per_subject.items():
        metrics[f"subject_accuracy/{safe_name(subject)}"] = measures["accuracy"]
    return metrics


def _prefixed(prefix: str, metrics: Metrics) -> Metrics:
    return {f"{prefix}_{name}": value for name, value in metrics.items()}


def _suffixed(metrics: Metrics, part: str) -> Metrics:
    return {f"{name}/{safe_name(part)}": value for name, value in metrics.items()}
