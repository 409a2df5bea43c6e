"""`runtime.keep_versions`: deleting the files of old versions, from MLflow and from DVC's cache."""

from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion

from harflow.tracking.artifacts import Artifacts
from harflow.tracking.records import KEY_TAG, LOCK_RECORD, run_versions, study_runs
from harflow.tracking.registry import Registry, best_versions
from harflow.tracking.store import Store
from harflow.workspace.dvc_cache import DvcCache
from harflow.workspace.folder import Workspace
from harflow.workspace.progress import console


def prune(workspace: Workspace, registry: Registry, count: int, current: ModelVersion) -> None:
    """Keep the newest versions, and those in use. Older runs keep only their metrics and settings.

    That includes the runs of DVC's experiments, which have no version.
    """
    store, versions = registry.store, registry.versions()
    if len(versions) <= count:
        return
    numbers = _in_use(registry) | {int(version.version) for version in [*versions[:count], current]}
    dropped = [version for version in versions if int(version.version) not in numbers]
    runs = [run for run in study_runs(registry) if KEY_TAG in run.data.tags]
    started_ms = {run.info.run_id: run.info.start_time for run in runs}
    oldest_ms = min(started_ms.get(version.run_id, 0) for version in versions[:count])
    dropped_ids = {version.run_id for version in dropped}
    dropped_ids |= {run.info.run_id for run in runs if _is_old_experiment(store, run, oldest_ms)}
    old_runs = [run for run in runs if run.info.run_id in dropped_ids]
    if old_runs:
        kept_runs = [run for run in runs if run.info.run_id not in dropped_ids]
        _prune_dvc_cache(workspace, store, old_runs, kept_runs)
    for version in dropped:
        store.client.delete_model_version(registry.name, str(version.version))
        console.print(
            f"Version {version.version} was deleted, as runtime.keep_versions is {count}."
        )
    for run in old_runs:
        _delete_files(store, run)


def _in_use(registry: Registry) -> set[int]:
    """Any version with an alias, the champion's predecessor, and the best earlier champions."""
    numbers = set(registry.aliases().values())
    champion = registry.champion()
    if champion:
        numbers |= {int(champion.tags.get("replaced", 0)), *best_versions(champion).values()}
    return numbers


def _is_old_experiment(store: Store, run: Run, oldest_ms: int) -> bool:
    """A run is none if it has a version, even under a name that the study had before."""
    is_old = run.info.experiment_id == store.experiment_id and run.info.start_time < oldest_ms
    return is_old and not run_versions(store, run.info.run_id)


def _prune_dvc_cache(workspace: Workspace, store: Store, old: list[Run], kept: list[Run]) -> None:
    """Captures stay, since the cache may have the last copy of one."""
    cache = DvcCache.of(workspace)

    def outputs(run: Run) -> set[str]:
        artifacts = Artifacts(store, run.info.artifact_uri)
        has_lock = LOCK_RECORD in artifacts.names()
        return cache.outputs(artifacts.read(LOCK_RECORD).decode()) if has_lock else set()

    lock_file = workspace.root / "dvc.lock"
    needed = cache.outputs(lock_file.read_text("utf-8")) if lock_file.is_file() else set()
    cache.remove(set().union(*map(outputs, old)) - needed.union(*map(outputs, kept)))


def _delete_files(store: Store, run: Run) -> None:
    """Without its key, the run is not taken for a later one that has the same results."""
    client, run_id = store.client, run.info.run_id
    query = f"source_run_id = '{run_id}'"
    for model in client.search_logged_models([run.info.experiment_id], query):
        Artifacts(store, model.artifact_location).delete_all()
        client.delete_logged_model(model.model_id)
    Artifacts(store, run.info.artifact_uri).delete_all()
    if run.info.lifecycle_stage != "deleted":
        client.delete_tag(run_id, KEY_TAG)
