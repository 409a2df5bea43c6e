"""Writing a run to MLflow: a parent with the model, and a child for each compared model."""

import re
import time
from collections.abc import Iterator, Mapping
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
from mlflow.entities import Metric, Param
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema

from harflow.core.settings import Operation, Settings
from harflow.evaluation.calibration import calibration_error
from harflow.evaluation.scores import ModelScores, Scores
from harflow.models.storage import load_model, trusted_types
from harflow.tasks import serving, store
from harflow.tasks.runtime import stages
from harflow.tasks.runtime.cache import LIBRARIES
from harflow.tasks.runtime.workspace import Workspace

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
    recipe = Path(settings.recipe).stem
    about = {"recipe": recipe, "protocol": scores.protocol}
    tags = about | {"simulated": str(scores.simulated).lower()}
    tags |= {"optimistic": str(scores.optimistic).lower()}
    tags |= {"mlflow.note.content": "\n\n".join([*scores.caveats, scores.method.capitalize()])}
    tags |= {f"version.{name}": value for name, value in versions.items()}
    source = "" if scores.simulated else f" on {Path(settings.data).name}"

    for broken in client.search_runs([experiment], f"tags.key = '{key}' and status = 'RUNNING'"):
        client.set_terminated(broken.info.run_id, "KILLED")
    with mlflow.start_run(
        run_id=client.create_run(
            experiment,
            tags=tags | store.git_tags(workspace) | {"key": key},
            run_name=f"{scores.mark}{recipe}{source}, {scores.protocol}",
        ).info.run_id
    ) as parent:
        counts = {name: value for name, value in scores if name.startswith("n_")}
        params = {
            "model": scores.model,
            **dict(_flatten(settings.model_dump(exclude=set(Operation.model_fields)))),
        }
        _log(client, parent.info.run_id, params, counts | _metrics(scores.headline))
        for artifact in _ARTIFACTS:
            client.log_artifact(parent.info.run_id, str(workspace.root / artifact))
        for record in _RECORDS:
            if (file := workspace.root / record).is_file():
                client.log_artifact(parent.info.run_id, str(file), store.RECORDS)
        _log_models(workspace, settings, tags)
        for name, model in scores.models.items():
            family = {"mlflow.parentRunId": parent.info.run_id}
            child = client.create_run(experiment, tags=tags | family, run_name=scores.mark + name)
            _log(client, child.info.run_id, {"model": name, **about}, _metrics(model))
            client.set_terminated(child.info.run_id)


def _log_models(workspace: Workspace, settings: Settings, tags: dict[str, str]) -> None:
    content = (workspace.root / stages.MODEL).read_bytes()
    plugins = workspace.plugins(settings)
    modules = [plugin.stem for plugin in plugins]
    model = load_model(content, modules)
    # No column is required, as a recording may lack any of the streams.
    inputs = Schema([ColSpec("double", name, required=False) for name in model.feature_names_in_])
    # A model of frames also takes their `recording`, and features that are rows of values.
    is_plain = settings.train.models[settings.train.headline].reads == "windows"
    deep = any("BiLSTM" in name for name in trusted_types(content, modules))
    libraries = [*LIBRARIES, *["torch"] * deep]
    about: dict[str, Any] = {
        "pip_requirements": [f"{each}=={version(each).partition('+')[0]}" for each in libraries],
        "params": {name: str(value) for name, value in model.chosen().get_params().items()},
        "tags": {name: value for name, value in tags.items() if not name.startswith("mlflow.")},
    }
    mlflow.sklearn.log_model(
        model,
        name="model",
        signature=ModelSignature(
            inputs if is_plain else None, Schema([ColSpec("string", "label")])
        ),
        serialization_format="skops",
        skops_trusted_types=trusted_types(content, modules),
        code_paths=[str(plugin) for plugin in plugins] or None,
        **about,
    )
    columns = (serving.REQUEST | serving.OPTIONAL).items()
    request = Schema([ColSpec(kind, name, name in serving.REQUEST) for name, kind in columns])
    with TemporaryDirectory() as folder:
        mlflow.pyfunc.log_model(
            name=store.PREDICTOR,
            loader_module=serving.__name__,
            data_path=serving.pack(workspace.root, plugins, Path(folder, "harflow")),
            signature=ModelSignature(request),
            **about,
        )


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
