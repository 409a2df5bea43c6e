"""A run's two models in MLflow's format: `predictor` takes raw captures, and `model` features."""

import shutil
import warnings
from pathlib import Path

import mlflow.pyfunc
import sklearn
from mlflow.models import Model, ModelSignature
from mlflow.types import ColSpec, Schema

from harflow.core.libraries import LIBRARIES, installed_versions
from harflow.core.plugins import Plugins
from harflow.core.settings import RowKind
from harflow.inference.model_file import CARD, ESTIMATOR, KERNELS, PROBE
from harflow.models.alarm import AlarmClassifier
from harflow.models.serialisation import optional_libraries, stored_types
from harflow.tracking.serving import OPTIONAL_COLUMNS, REQUIRED_COLUMNS
from harflow.workspace.outputs import Trained

_ENVIRONMENT_FILES = ("conda.yaml", "python_env.yaml", "requirements.txt")


def save_predictor(folder: Path, model: Model, trained: Trained, plugins: Plugins) -> None:
    """Save the model's files, with its plugins, as a pyfunc that harflow loads."""
    data = folder.with_name("harflow")
    _write_plugins(data, plugins)
    for name in (CARD, ESTIMATOR, KERNELS, PROBE):
        shutil.copy(trained.folder / name, data)
    columns = (REQUIRED_COLUMNS | OPTIONAL_COLUMNS).items()
    request = Schema([ColSpec(kind, name, name in REQUIRED_COLUMNS) for name, kind in columns])
    libraries = [*LIBRARIES, *optional_libraries(trained.estimator.read_bytes())]
    versions = installed_versions(libraries).items()
    with warnings.catch_warnings():
        # An example would put someone's capture into the model.
        warnings.filterwarnings("ignore", ".*An input example was not provided")
        mlflow.pyfunc.save_model(
            folder,
            loader_module="harflow",
            data_path=data,
            mlflow_model=model,
            signature=ModelSignature(request),
            pip_requirements=[f"{name}=={version.partition('+')[0]}" for name, version in versions],
        )


def save_estimator(
    folder: Path, model: Model, trained: Trained, plugins: Plugins, predictor_folder: Path
) -> None:
    """Save model.skops in MLflow's sklearn flavor, with the predictor's environment.

    `mlflow.sklearn.save_model` would store the estimator again, under the paths of its modules.
    """
    _write_plugins(folder / "code", plugins)
    shutil.copy(trained.estimator, folder / ESTIMATOR)
    for name in _ENVIRONMENT_FILES:
        shutil.copy(predictor_folder / name, folder)
    code = "code" if plugins.files else None
    types = stored_types(trained.estimator.read_bytes())
    mlflow.pyfunc.add_to_model(
        model,
        loader_module="mlflow.sklearn",
        model_path=ESTIMATOR,
        conda_env="conda.yaml",
        python_env="python_env.yaml",
        code=code,
        predict_fn="predict",
    )
    model.add_flavor(
        "sklearn",
        pickled_model=ESTIMATOR,
        sklearn_version=sklearn.__version__,
        serialization_format="skops",
        code=code,
        skops_trusted_types=sorted(f"{module}.{name}" for module, name in types),
    )
    model.save(str(folder / "MLmodel"))


def feature_signature(classifier: AlarmClassifier, reads: RowKind) -> ModelSignature:
    """No column is required, as a recording may lack any stream.

    Only a model of windows states its inputs. Others also take `recording`, and vectors.
    """
    inputs = [ColSpec("double", name, required=False) for name in classifier.feature_names_in_]
    outputs = Schema([ColSpec("string", "label")])
    return ModelSignature(Schema(list(inputs)) if reads == "windows" else None, outputs)


def _write_plugins(folder: Path, plugins: Plugins) -> None:
    folder.mkdir(parents=True)
    for plugin in plugins.files:
        (folder / plugin.path.name).write_bytes(plugin.source)
