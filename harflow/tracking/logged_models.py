"""Adding a run's models to MLflow."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mlflow.entities import LoggedModelOutput, Metric
from mlflow.models import Model

from harflow.models.serialisation import load_estimator
from harflow.tracking.flavors import feature_signature, save_estimator, save_predictor
from harflow.tracking.store import PREDICTOR, Store
from harflow.workspace.config import Config
from harflow.workspace.outputs import Trained


def log_models(
    store: Store, run_id: str, config: Config, trained: Trained, tags: dict[str, str]
) -> None:
    train = config.settings.train
    classifier = load_estimator(trained.estimator.read_bytes(), config.plugins)
    params = classifier.best_estimator().get_params()
    with TemporaryDirectory() as scratch:
        predictor, estimator = Path(scratch, PREDICTOR), Path(scratch, "model")
        with _logged_model(store, run_id, predictor, params, tags) as model:
            save_predictor(predictor, model, trained, config.plugins)
        with _logged_model(store, run_id, estimator, params, tags) as model:
            model.signature = feature_signature(classifier, train.models[train.headline].reads)
            save_estimator(estimator, model, trained, config.plugins, predictor)


@contextmanager
def _logged_model(
    store: Store, run_id: str, folder: Path, params: dict[str, Any], tags: dict[str, str]
) -> Iterator[Model]:
    """Log what the block saves in `folder`, under its name, as `mlflow.models.Model.log` would.

    That function knows only MLflow's global store.
    """
    client = store.client
    run = client.get_run(run_id).data
    logged_model = client.create_logged_model(
        store.experiment_id,
        folder.name,
        run_id,
        tags={name: value for name, value in tags.items() if not name.startswith("mlflow.")},
        params={name: str(value) for name, value in params.items()} | run.params,
    )
    model_id = logged_model.model_id
    yield Model(logged_model.artifact_location, run_id, model_uuid=model_id, model_id=model_id)
    client.log_model_artifacts(model_id, str(folder))
    client.log_outputs(run_id, [LoggedModelOutput(model_id, step=0)])
    started_ms = client.get_run(run_id).info.start_time
    metrics = [Metric(*pair, started_ms, 0, model_id=model_id) for pair in run.metrics.items()]
    client.log_batch(run_id, metrics)
    client.finalize_logged_model(model_id, "READY")
