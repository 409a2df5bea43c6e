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


def list_runs(store: Store, query: str = "") -> list[Run]:
    """List the experiment's runs, deleted ones too, from the newest."""
    runs: list[Run] = []
    token = None
    while token or not runs:
        page = store.client.search_runs(
            [store.experiment_id], query, ViewType.ALL, _PAGE_SIZE, page_token=token
        )
        if not page:
            break
        runs += page
        token = page.token
    return runs


def study_runs(registry: Registry) -> list[Run]:
    """List this study's runs. On a server, others may share its experiment."""
    store, runs = registry.store, list_runs(registry.store)
    if store.study_id is None:
        return runs
    registered = {version.run_id for version in registry.versions()}
    return [
        run
        for run in runs
        if run.data.tags.get(STUDY_TAG) == store.study_id or run.info.run_id in registered
    ]


def run_artifacts(store: Store, version: ModelVersion) -> Artifacts | None:
    """The files of a version's run, unless `mlflow gc` has removed that."""
    runs = list_runs(store, f"attributes.run_id = '{version.run_id}'")
    return Artifacts(store, runs[0].info.artifact_uri) if runs else None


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
    """Fetch these files of a version's run, or none if one that is required is gone."""
    artifacts = run_artifacts(store, version)
    stored = set(artifacts.names()) if artifacts else set()
    if artifacts is None or not stored.issuperset(map(RECORDED.get, required)):
        return {}
    present = [name for name in (*required, *optional) if RECORDED[name] in stored]
    return {name: artifacts.read(RECORDED[name]) for name in present}
