"""What a run of training and a run of `harflow score` both log: tags, metrics and figures."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, Run

from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.metrics import Metrics
from harflow.evaluation.results import ModelScores, Scores
from harflow.report.charts import draw_charts
from harflow.tracking.run_names import safe_name
from harflow.tracking.store import Store


@contextmanager
def started_run(store: Store, name: str, tags: dict[str, str]) -> Iterator[Run]:
    run = store.client.create_run(store.experiment_id, None, tags | store.study_tags, name)
    status = "FAILED"
    try:
        yield run
        status = "FINISHED"
    finally:
        store.client.set_terminated(run.info.run_id, status)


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


def dataset_input(name: str, uri: str, digest: str, scores: Scores, context: str) -> DatasetInput:
    profile = json.dumps({"recordings": scores.n_recordings, "subjects": scores.n_subjects})
    dataset = Dataset(name, digest, "local", json.dumps({"uri": uri}), profile=profile)
    return DatasetInput(dataset, [InputTag("mlflow.data.context", context)])


def log_values(
    store: Store, run: Run, params: Mapping[str, Any], metrics: Metrics, dataset: DatasetInput
) -> None:
    time_ms = run.info.start_time
    store.client.log_batch(
        run.info.run_id,
        [Metric(name, value, time_ms, 0) for name, value in metrics.items() if value is not None],
        [Param(name, str(value)) for name, value in params.items()],
    )
    store.client.log_inputs(run.info.run_id, [dataset])


def log_figures(store: Store, run_id: str, scores: Scores, predictions: pd.DataFrame) -> None:
    rows = scores.headline_rows(predictions)
    for name, chart in draw_charts(scores, rows).items():
        store.client.log_text(run_id, chart.svg.decode(), f"figures/{name}.svg")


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
