"""Writing a run to MLflow: a parent with the models, and a child for each compared model."""

from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from mlflow.entities import DatasetInput, Run
from scmrepo.exceptions import SCMError
from scmrepo.git import Git

from harflow.captures.datasets import dataset_names
from harflow.core.settings import Settings
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.results import Scores
from harflow.recipes import BUILT_IN, revisions
from harflow.tracking import values
from harflow.tracking.artifacts import Artifacts
from harflow.tracking.logged_models import log_models
from harflow.tracking.records import KEY_TAG, PARAMS_RECORD, PARENT_TAG, RECORDED
from harflow.tracking.run_names import data_name, run_name, run_params
from harflow.tracking.store import Store
from harflow.workspace.config import Config
from harflow.workspace.outputs import Evaluated, Ingested, Trained
from harflow.workspace.params import without_secrets
from harflow.workspace.parquet import read_frame

REVISION_TAG = "version.method"

_REPORTS = Evaluated.metrics, Ingested.rejected_csv


def find_run(store: Store, key: str) -> str | None:
    """Find the id of the finished run with this key, if it still has its model."""
    run_ids = (str(run.info.run_id) for run in _search(store, key, "FINISHED"))
    return next(filter(store.predictors, run_ids), None)


def method_changes(store: Store, settings: Settings) -> list[str]:
    """Tell what has changed in a method since the last run with it."""
    recipe, changes = settings.recipe, revisions(settings)
    if not changes:
        return []
    # A file's name is kept out of the query.
    query = f"tags.{KEY_TAG} LIKE '%' and status = 'FINISHED'"
    query += f" and params.recipe = '{recipe}'" * (recipe in BUILT_IN)
    runs = store.client.search_runs([store.experiment_id], query, max_results=1)
    if not runs or runs[0].data.params.get("recipe") != recipe:
        return []
    return changes[int(runs[0].data.tags.get(REVISION_TAG, 1)) - 1 :]


def log_run(
    store: Store,
    config: Config,
    trained: Trained,
    report: Mapping[str, bytes],
    versions: dict[str, str],
    key: str,
) -> str:
    """Log the run under this key, and return its id."""
    root = trained.root
    scores = Scores.model_validate_json(Evaluated(root).scores.read_bytes())
    tags = result_tags(config, scores, versions)
    for interrupted in _search(store, key, "RUNNING"):
        store.client.set_terminated(interrupted.info.run_id, "KILLED")

    name = values.distinct_name(store, run_name(config, scores), tags)
    with values.started_run(store, name, tags | {KEY_TAG: key}) as parent:
        run_id: str = parent.info.run_id
        datasets = log_results(store, parent, config, root, scores, report, versions["data"])
        log_models(store, run_id, config, trained, tags)
        child_tags = tags | {PARENT_TAG: run_id}
        for name, model in scores.models.items():
            params = {"model": name, "recipe": tags["recipe"], "protocol": scores.protocol}
            with values.started_run(store, scores.name_prefix + name, child_tags) as child:
                values.log_values(store, child, params, values.model_metrics(model), datasets)
    return run_id


def result_tags(config: Config, scores: Scores, versions: Mapping[str, str]) -> dict[str, str]:
    settings = config.settings
    tags = values.run_tags(Path(settings.recipe).stem, scores, versions)
    return (
        tags | {REVISION_TAG: str(1 + len(revisions(settings)))} | _git_tags(config.workspace.home)
    )


def log_results(
    store: Store,
    run: Run,
    config: Config,
    root: Path,
    scores: Scores,
    report: Mapping[str, bytes],
    data_version: str,
) -> list[DatasetInput]:
    """Log the settings, and the results that the stages left in `root`. Return the data sets."""
    run_id = run.info.run_id
    datasets = _datasets(config, Ingested(root), scores, data_version)
    params = run_params(config.settings, scores)
    values.log_values(store, run, params, values.headline_metrics(scores), datasets)
    values.log_tables(store, run_id, scores)
    store.client.log_text(run_id, without_secrets(config.params_text), PARAMS_RECORD)
    for name in *_REPORTS, *RECORDED:
        folder = RECORDED.get(name, "").rpartition("/")[0]
        store.client.log_artifact(run_id, str(root / name), folder or None)
    artifacts = Artifacts(store, run.info.artifact_uri)
    for name, content in report.items():
        artifacts.write(name, content)
    return datasets


def _search(store: Store, key: str, status: str) -> list[Run]:
    query = f"tags.{KEY_TAG} = '{key}' and status = '{status}'"
    return list(store.client.search_runs([store.experiment_id], query))


def _git_tags(folder: Path) -> dict[str, str]:
    """The commit that the workspace stands on, if it has one yet."""
    with suppress(SCMError), closing(Git(folder)) as git:
        return {"mlflow.source.git.commit": git.get_rev()}
    return {}


def _datasets(
    config: Config, ingested: Ingested, scores: Scores, data_version: str
) -> list[DatasetInput]:
    """Each of several sets has a digest of its own, which stays the same while another grows."""
    folders = config.settings.data_folders
    if len(folders) == 1:
        name = "SIMULATED" if scores.simulated else data_name(config)
        return [values.dataset_input(name, folders[0], data_version, scores, "training")]
    names = dataset_names(config.workspace.data_folders(config.settings))
    truth = GroundTruth(read_frame(ingested.recordings), read_frame(ingested.annotations), [])
    inputs = []
    for name, rows in truth.recordings.groupby("dataset"):
        title = "SIMULATED " * bool(rows["simulated"].any()) + name
        folder, digest = folders[names.index(name)], truth.only(rows["recording"]).digest()
        inputs.append(
            values.dataset_input(title, folder, digest, scores.datasets[name], "training")
        )
    return inputs
