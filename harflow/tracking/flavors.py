"""A run's two models in MLflow: one that takes features, and one that takes raw captures."""

import warnings
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema

from harflow.core.settings import Settings
from harflow.models.serialisation import load_model, trusted_types
from harflow.tracking import serving, store
from harflow.workspace import stages
from harflow.workspace.cache import LIBRARIES
from harflow.workspace.folder import Workspace


def log_models(workspace: Workspace, settings: Settings, tags: dict[str, str]) -> None:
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
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        # An example would put someone's capture into the model.
        warnings.filterwarnings("ignore", ".*An input example was not provided")
        mlflow.pyfunc.log_model(
            name=store.PREDICTOR,
            loader_module=serving.__name__,
            data_path=serving.pack(workspace.root, plugins, Path(folder, "harflow")),
            signature=ModelSignature(request),
            **about,
        )
