"""Reading back what a run stored of its data and its results."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from mlflow.entities import Run, ViewType
from mlflow.entities.model_registry import ModelVersion

from harflow.evaluation.ingested_data import IngestedData
from harflow.evaluation.pairing import ScoredRun
from harflow.evaluation.results import Scores
from harflow.tracking.artifacts import Artifacts
from harflow.tracking.registry import Registry
from harflow.tracking.store import RECORDS, STUDY_TAG, Store
from harflow.workspace.outputs import Evaluated, Ingested
from harflow.workspace.parquet import read_columns, read_frame

_DATA = Ingested.recordings, Ingested.annotations, Ingested.profiles, Ingested.rejected
_RESULTS = Evaluated.scores, Evaluated.predictions
_PAGE_SIZE = 1000

# The files of a workspace that a run stores, under their names among its artifacts.
RECORDED = {
    **{name: f"{RECORDS}/{Path(name).name}" for name in (*_DATA, Ingested.files, Evaluated.scores)},
    **{name: Path(name).name for name in (Evaluated.predictions, Evaluated.alarms)},
}
LOCK_RECORD = f"{RECORDS}/dvc.lock"
PARAMS_RECORD = f"{RECORDS}/params.yaml"


def study_runs(registry: Registry) -> list[Run]:
    """List this study's runs, under whatever names it has had.

    On a server, those of the first release have no study's tag, and are known by their versions.
    """
    store = registry.store
    if store.is_own:
        return _search_runs(store)
    runs = _search_runs(store, f"tags.{STUDY_TAG} = '{store.study_id}'") if store.study_id else []
    tagged = {run.info.run_id for run in runs}
    untagged = (version for version in registry.versions() if version.run_id not in tagged)
    return runs + list(filter(None, (_run_of(store, version) for version in untagged)))


def run_versions(store: Store, run_id: str) -> list[ModelVersion]:
    """List a run's versions, of whatever registered model."""
    return list(store.client.search_model_versions(f"run_id = '{run_id}'"))


def stored_data(store: Store, version: ModelVersion) -> IngestedData | None:
    files = _fetch(store, version, _DATA)
    return _read_data(files) if files else None


def stored_run(store: Store, version: ModelVersion) -> ScoredRun | None:
    """A run of the first release stored no alarms."""
    files = _fetch(store, version, (*_DATA, *_RESULTS), optional=[Evaluated.alarms])
    return _read_run(files) if files else None


def current_data(root: Path) -> IngestedData:
    return _read_data({name: (root / name).read_bytes() for name in _DATA})


def current_run(root: Path, results: Mapping[str, bytes] | None = None) -> ScoredRun:
    """Read a workspace's run, with these files in the place of those of `evaluate`."""
    names = _DATA if results else (*_DATA, *_RESULTS, Evaluated.alarms)
    return _read_run({name: (root / name).read_bytes() for name in names} | dict(results or {}))


def _search_runs(store: Store, query: str = "") -> list[Run]:
    """Search all experiments, and deleted runs too."""
    experiments = store.client.search_experiments(ViewType.ALL)
    ids = list({store.experiment_id, *(entry.experiment_id for entry in experiments)})
    page = store.client.search_runs(ids, query, ViewType.ALL, _PAGE_SIZE)
    runs = list(page)
    while page.token:
        page = store.client.search_runs(ids, query, ViewType.ALL, _PAGE_SIZE, page_token=page.token)
        runs += page
    return runs


def _run_of(store: Store, version: ModelVersion) -> Run | None:
    """There is none once `mlflow gc` has removed it."""
    return next(iter(_search_runs(store, f"attributes.run_id = '{version.run_id}'")), None)


def _read_data(files: Mapping[str, bytes]) -> IngestedData:
    recordings, annotations, profiles, rejected = (read_frame(files[name]) for name in _DATA)
    return IngestedData(recordings, annotations, profiles, len(rejected))


def _read_run(files: Mapping[str, bytes]) -> ScoredRun:
    scores = Scores.model_validate_json(files[Evaluated.scores])
    columns = [name for name in read_columns(files[Evaluated.predictions]) if name[:2] != "p_"]
    has_alarms = Evaluated.alarms in files
    # The probabilities are most of the table, and needed only to work out alarms.
    predictions = read_frame(files[Evaluated.predictions], columns if has_alarms else None)
    alarms = read_frame(files[Evaluated.alarms]) if has_alarms else None
    return ScoredRun.of(_read_data(files), scores, predictions, alarms)


def _fetch(
    store: Store, version: ModelVersion, required: Iterable[str], optional: Iterable[str] = ()
) -> dict[str, bytes]:
    """Fetch these files of a version's run, or none if one that is required is gone.

    There are none either once `harflow forget` has taken out all of its people.
    """
    run = _run_of(store, version)
    if run is None:
        return {}
    artifacts = Artifacts(store, run.info.artifact_uri)
    stored = set(artifacts.names())
    if not stored.issuperset(map(RECORDED.get, required)):
        return {}
    present = [name for name in (*required, *optional) if RECORDED[name] in stored]
    files = {name: artifacts.read(RECORDED[name]) for name in present}
    return {} if read_frame(files[Ingested.recordings]).empty else files
