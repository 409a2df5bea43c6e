"""Writing a run to MLflow: a parent with the models, and a child for each compared model."""

from contextlib import closing, suppress
from pathlib import Path

from mlflow.entities import DatasetInput, Run
from scmrepo.exceptions import SCMError
from scmrepo.git import Git

from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import Settings
from harflow.evaluation.results import Scores
from harflow.recipes import BUILT_IN, revisions
from harflow.tracking import values
from harflow.tracking.logged_models import log_models
from harflow.tracking.records import PARAMS_RECORD, RECORDED
from harflow.tracking.run_names import data_name, flatten_params, run_name
from harflow.tracking.store import Store
from harflow.workspace.config import Config
from harflow.workspace.outputs import Evaluated, Ingested, Published, Trained
from harflow.workspace.params import without_secrets
from harflow.workspace.parquet import read_frame

KEY_TAG = "key"
_REVISION_TAG = "version.method"

_REPORTS = Published.report, Evaluated.metrics, Ingested.rejected_csv


def find_run(store: Store, key: str) -> str | None:
    """Find the id of the finished run with this key, if it still has its model."""
    run_ids = (str(run.info.run_id) for run in _search(store, key, "FINISHED"))
    return next(filter(store.predictors, run_ids), None)


def method_changes(store: Store, settings: Settings) -> list[str]:
    """Tell what has changed in a method since the last run with it."""
    recipe, changes = settings.recipe, revisions(settings)
    if not changes:
        return []
    # Only the parent run of a training has a seed. A file's name is kept out of the query.
    query = "params.seed LIKE '%' and status = 'FINISHED'"
    query += f" and params.recipe = '{recipe}'" * (recipe in BUILT_IN)
    runs = store.client.search_runs([store.experiment_id], query, max_results=1)
    if not runs or runs[0].data.params.get("recipe") != recipe:
        return []
    return changes[int(runs[0].data.tags.get(_REVISION_TAG, 1)) - 1 :]


def log_run(
    store: Store,
    config: Config,
    trained: Trained,
    evaluated: Evaluated,
    versions: dict[str, str],
    key: str,
) -> str:
    """Log the run under this key, and return its id."""
    settings = config.settings
    scores = Scores.model_validate_json(evaluated.scores.read_bytes())
    tags = values.run_tags(Path(settings.recipe).stem, scores, versions)
    tags[_REVISION_TAG] = str(1 + len(revisions(settings)))
    dataset = _dataset(settings, scores, versions["data"])
    for interrupted in _search(store, key, "RUNNING"):
        store.client.set_terminated(interrupted.info.run_id, "KILLED")

    parent_tags = tags | _git_tags(config.workspace.home) | {KEY_TAG: key}
    with values.started_run(store, run_name(config, scores), parent_tags) as parent:
        run_id: str = parent.info.run_id
        changeable = settings.model_dump(exclude=set(OperationalSettings.model_fields))
        params = {"model": scores.model, **dict(flatten_params(changeable))}
        values.log_values(store, parent, params, values.headline_metrics(scores), dataset)
        _log_artifacts(store, run_id, config)
        values.log_figures(store, run_id, scores, read_frame(evaluated.predictions))
        log_models(store, run_id, config, trained, tags)
        child_tags = tags | {"mlflow.parentRunId": run_id}
        for name, model in scores.models.items():
            params = {"model": name, "recipe": tags["recipe"], "protocol": scores.protocol}
            with values.started_run(store, scores.name_prefix + name, child_tags) as child:
                values.log_values(store, child, params, values.model_metrics(model), dataset)
    return run_id


def _search(store: Store, key: str, status: str) -> list[Run]:
    query = f"tags.{KEY_TAG} = '{key}' and status = '{status}'"
    return list(store.client.search_runs([store.experiment_id], query))


def _git_tags(folder: Path) -> dict[str, str]:
    """The commit that the workspace stands on, if it has one yet."""
    with suppress(SCMError), closing(Git(folder)) as git:
        return {"mlflow.source.git.commit": git.get_rev()}
    return {}


def _dataset(settings: Settings, scores: Scores, digest: str) -> DatasetInput:
    name = "SIMULATED" if scores.simulated else data_name(settings) or "captures"
    return values.dataset_input(name, settings.data_folders[0], digest, scores, "training")


def _log_artifacts(store: Store, run_id: str, config: Config) -> None:
    store.client.log_text(run_id, without_secrets(config.params_text), PARAMS_RECORD)
    for name in *_REPORTS, *RECORDED:
        folder = RECORDED.get(name, "").rpartition("/")[0]
        store.client.log_artifact(run_id, str(config.workspace.root / name), folder or None)
