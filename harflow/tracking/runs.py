"""Writing a run to MLflow: a parent with the models, and a child for each compared model."""

import json
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, Run
from scmrepo.exceptions import SCMError
from scmrepo.git import Git

from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import Settings
from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.results import ModelScores, Scores
from harflow.report.charts import draw_charts
from harflow.tracking.logged_models import log_models
from harflow.tracking.run_names import flatten_params, run_name, safe_name
from harflow.tracking.store import RECORDS, Store
from harflow.workspace.config import Config
from harflow.workspace.outputs import Evaluated, Ingested, Published, Trained
from harflow.workspace.parquet import read_frame

_ARTIFACTS = (Published.report, Evaluated.metrics, Ingested.rejected_csv, Evaluated.predictions)
_RECORDS = (
    *("params.yaml", Evaluated.scores),
    *(Ingested.recordings, Ingested.annotations, Ingested.profiles, Ingested.rejected),
)


def find_run(store: Store, key: str) -> str | None:
    """Find the id of the finished run with this key."""
    runs = _search(store, key, "FINISHED")
    return str(runs[0].info.run_id) if runs else None


def log_run(
    store: Store,
    config: Config,
    trained: Trained,
    evaluated: Evaluated,
    versions: dict[str, str],
    key: str,
) -> str:
    """Log the run under this key, and return its id."""
    client, settings = store.client, config.settings
    scores = Scores.model_validate_json(evaluated.scores.read_bytes())
    tags = _tags(settings, scores, versions)
    dataset = _dataset(settings, scores, versions["data"])
    for interrupted in _search(store, key, "RUNNING"):
        client.set_terminated(interrupted.info.run_id, "KILLED")

    parent_tags = tags | _git_tags(config.workspace.home) | {"key": key}
    parent = client.create_run(store.experiment_id, None, parent_tags, run_name(config, scores))
    run_id: str = parent.info.run_id
    status = "FAILED"
    try:
        counts = {name: value for name, value in scores if name.startswith("n_")}
        params = flatten_params(settings.model_dump(exclude=set(OperationalSettings.model_fields)))
        metrics = counts | _metrics(scores.headline)
        _log_values(store, parent, {"model": scores.model, **dict(params)}, metrics, dataset)
        _log_artifacts(store, run_id, evaluated, scores)
        log_models(store, run_id, config, trained, tags)
        for name, model in scores.models.items():
            child_tags = tags | {"mlflow.parentRunId": run_id}
            child = client.create_run(
                store.experiment_id, None, child_tags, scores.name_prefix + name
            )
            child_params = {"model": name, "recipe": tags["recipe"], "protocol": scores.protocol}
            _log_values(store, child, child_params, _metrics(model), dataset)
            client.set_terminated(child.info.run_id)
        status = "FINISHED"
    finally:
        client.set_terminated(run_id, status)
    return run_id


def _search(store: Store, key: str, status: str) -> list[Run]:
    query = f"tags.key = '{key}' and status = '{status}'"
    return list(store.client.search_runs([store.experiment_id], query))


def _tags(settings: Settings, scores: Scores, versions: dict[str, str]) -> dict[str, str]:
    return {
        "recipe": Path(settings.recipe).stem,
        "protocol": scores.protocol,
        "simulated": str(scores.simulated).lower(),
        "optimistic": str(scores.optimistic).lower(),
        "mlflow.note.content": "\n\n".join(
            [*scores.caveats, scores.protocol_description.capitalize()]
        ),
        **{f"version.{name}": value for name, value in versions.items()},
    }


def _git_tags(folder: Path) -> dict[str, str]:
    """The commit that the workspace stands on, if it has one yet."""
    with suppress(SCMError), closing(Git(folder)) as git:
        return {"mlflow.source.git.commit": git.get_rev()}
    return {}


def _dataset(settings: Settings, scores: Scores, digest: str) -> DatasetInput:
    names = " + ".join(Path(folder).name for folder in settings.data_folders)
    name = "SIMULATED" if scores.simulated else names or "captures"
    source = json.dumps({"uri": settings.data_folders[0]})
    profile = json.dumps({"recordings": scores.n_recordings, "subjects": scores.n_subjects})
    dataset = Dataset(name, digest, "local", source, profile=profile)
    return DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])


def _log_artifacts(store: Store, run_id: str, evaluated: Evaluated, scores: Scores) -> None:
    for name in _ARTIFACTS:
        store.client.log_artifact(run_id, str(evaluated.root / name))
    for name in _RECORDS:
        if (evaluated.root / name).is_file():
            store.client.log_artifact(run_id, str(evaluated.root / name), RECORDS)
    rows = read_frame(evaluated.predictions)
    for name, chart in draw_charts(scores, rows[rows["model"] == scores.model]).items():
        store.client.log_text(run_id, chart.svg.decode(), f"figures/{name}.svg")


def _log_values(
    store: Store,
    run: Run,
    params: Mapping[str, Any],
    metrics: Mapping[str, Any],
    dataset: DatasetInput,
) -> None:
    time_ms = run.info.start_time
    store.client.log_batch(
        run.info.run_id,
        [Metric(name, value, time_ms, 0) for name, value in metrics.items() if value is not None],
        [Param(name, str(value)) for name, value in params.items()],
    )
    store.client.log_inputs(run.info.run_id, [dataset])


def _metrics(model: ModelScores) -> dict[str, float | None]:
    metrics: dict[str, float | None] = dict(model.pooled)
    metrics["calibration_error"] = calibration_error(model.reliability)
    for name, (low, high) in model.intervals.items():
        metrics |= {f"{name}_low": low, f"{name}_high": high}
    metrics |= {f"fall_{name}": value for name, value in model.fall.items()}
    metrics |= {f"segment_{name}": value for name, value in model.segments.items()}
    for label, measures in model.per_class.items():
        metrics[f"class_f1/{safe_name(label)}"] = measures["f1"]
    for subject, measures in model.per_subject.items():
        metrics[f"subject_accuracy/{safe_name(subject)}"] = measures["accuracy"]
    return metrics
