"""Writing a run to MLflow: a parent with the model, and a child for each compared model."""

import json
import re
import time
from collections.abc import Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

import mlflow
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param

from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import InputPaths, Settings
from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.results import ModelScores, Scores
from harflow.recipes import resolve
from harflow.report.charts import charts
from harflow.tracking import store
from harflow.tracking.flavors import log_models
from harflow.workspace import stages
from harflow.workspace.folder import Workspace
from harflow.workspace.parquet import read_frame

_ARTIFACTS = (stages.REPORT, stages.METRICS, stages.REJECTED_CSV, stages.PREDICTIONS)
_RECORDS = (
    *("params.yaml", stages.SCORES),
    *(stages.RECORDINGS, stages.ANNOTATIONS, stages.PROFILES, stages.REJECTIONS),
)


def find_run(workspace: Workspace, key: str) -> str | None:
    """The id of the finished run with this key."""
    client, experiment = store.connect(workspace)
    runs = client.search_runs([experiment], f"tags.key = '{key}' and status = 'FINISHED'")
    return str(runs[0].info.run_id) if runs else None


def log_run(workspace: Workspace, settings: Settings, versions: dict[str, str], key: str) -> None:
    client, experiment = store.connect(workspace)
    scores = Scores.model_validate_json((workspace.root / stages.SCORES).read_bytes())
    about = {"recipe": Path(settings.recipe).stem, "protocol": scores.protocol}
    tags = about | {"simulated": str(scores.simulated).lower()}
    tags |= {"optimistic": str(scores.optimistic).lower()}
    tags |= {"mlflow.note.content": "\n\n".join([*scores.caveats, scores.method.capitalize()])}
    tags |= {f"version.{name}": value for name, value in versions.items()}
    name, data = _name(workspace, settings, scores), _dataset(settings, scores, versions["data"])

    for broken in client.search_runs([experiment], f"tags.key = '{key}' and status = 'RUNNING'"):
        client.set_terminated(broken.info.run_id, "KILLED")
    own = tags | store.git_tags(workspace) | {"key": key}
    run = client.create_run(experiment, tags=own, run_name=name).info.run_id
    with mlflow.start_run(run_id=run):
        counts = {name: value for name, value in scores if name.startswith("n_")}
        params = dict(_flatten(settings.model_dump(exclude=set(OperationalSettings.model_fields))))
        _log(client, run, {"model": scores.model, **params}, counts | _metrics(scores.headline))
        client.log_inputs(run, [data])
        _log_artifacts(client, run, workspace.root, scores)
        log_models(workspace, settings, tags)
        for each, model in scores.models.items():
            family, title = tags | {"mlflow.parentRunId": run}, f"{scores.mark}{each}"
            child = client.create_run(experiment, tags=family, run_name=title).info.run_id
            _log(client, child, {"model": each, **about}, _metrics(model))
            client.log_inputs(child, [data])
            client.set_terminated(child)


def _name(workspace: Workspace, settings: Settings, scores: Scores) -> str:
    """The recipe and each changed setting come first, as MLflow's table cuts a name short."""
    skipped = {*OperationalSettings.model_fields, *InputPaths.model_fields}
    defaults = resolve({"recipe": settings.recipe}, workspace.root)
    usual, own = (dict(_leaves(each.model_dump(exclude=skipped))) for each in (defaults, settings))
    changes = [
        f"{'.'.join(key[-2:])}={value}"
        for key, value in own.items()
        if usual.get(key) != value and key != ("evaluate", "protocol")
    ]
    kept = {key[:depth] for key in own for depth in range(len(key) + 1)}
    gone = (
        next(key[:n] for n in range(len(key) + 1) if key[:n] not in kept)
        for key in usual
        if key not in kept
    )
    changes += [f"no {'.'.join(key[-2:])}" for key in dict.fromkeys(gone)]
    source = f"{scores.n_recordings} of {Path(settings.data).name}"
    parts = [scores.mark + Path(settings.recipe).stem, *changes, scores.protocol, source]
    return ", ".join(parts)[:240]


def _leaves(settings: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from (((str(name), *key), leaf) for key, leaf in _leaves(value))
        else:
            yield (str(name),), "on" if value == {} else value


def _dataset(settings: Settings, scores: Scores, digest: str) -> DatasetInput:
    name = "SIMULATED" if scores.simulated else Path(settings.data).name or "captures"
    counts = {"recordings": scores.n_recordings, "subjects": scores.n_subjects}
    source, profile = json.dumps({"uri": settings.data}), json.dumps(counts)
    dataset = Dataset(name, digest, "local", source, profile=profile)
    return DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])


def _log_artifacts(client: store.Client, run: str, root: Path, scores: Scores) -> None:
    for artifact in _ARTIFACTS:
        client.log_artifact(run, str(root / artifact))
    for record in _RECORDS:
        if (file := root / record).is_file():
            client.log_artifact(run, str(file), store.RECORDS)
    rows = read_frame(root / stages.PREDICTIONS)
    for name, chart in charts(scores, rows[rows["model"] == scores.model]).items():
        client.log_text(run, chart.svg.decode(), f"figures/{name}.svg")


def _log(
    client: mlflow.MlflowClient, run: str, params: Mapping[str, Any], metrics: Mapping[str, Any]
) -> None:
    now_ms = int(time.time() * 1000)
    client.log_batch(
        run,
        [Metric(name, value, now_ms, 0) for name, value in metrics.items() if value is not None],
        [Param(name, str(value)) for name, value in params.items()],
    )


def _metrics(model: ModelScores) -> dict[str, float | None]:
    metrics: dict[str, float | None] = dict(model.pooled)
    metrics["calibration_error"] = calibration_error(model.reliability)
    for name, (low, high) in model.intervals.items():
        metrics |= {f"{name}_low": low, f"{name}_high": high}
    metrics |= {f"fall_{name}": value for name, value in model.fall.items()}
    metrics |= {f"segment_{name}": value for name, value in model.segments.items()}
    for label, measures in model.per_class.items():
        metrics[f"class_f1/{_safe(label)}"] = measures["f1"]
    for subject, measures in model.per_subject.items():
        metrics[f"subject_accuracy/{_safe(subject)}"] = measures["accuracy"]
    return metrics


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A dotted key for each value. A chain of steps also lists them, as their order matters."""
    for name, value in settings.items():
        key = prefix + _safe(str(name))
        if not isinstance(value, Mapping):
            yield key, value
            continue
        if prefix and value and all(isinstance(each, Mapping) for each in value.values()):
            yield key, ", ".join(value)
        yield from _flatten(value, f"{key}.")


def _safe(name: str) -> str:
    """MLflow takes few characters in a name. A digest keeps apart the names that lose theirs."""
    safe = re.sub(r"[^\w -]", "_", name)[:100]
    return safe if safe == name else f"{safe}-{sha256(name.encode()).hexdigest()[:6]}"
