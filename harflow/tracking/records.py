"""Reading back what a run stored of its data and its results."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from mlflow.entities import DatasetInput, Run, ViewType
from mlflow.entities.model_registry import ModelVersion

from harflow.core.tables import typed_frame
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
# The first release stored no alarms, and `harflow score` has neither of the others.
_OPTIONAL = Evaluated.alarms, Ingested.profiles, Ingested.rejected
_PAGE_SIZE = 1000

# The files of a workspace that a run stores, under their names among its artifacts.
RECORDED = {
    **{name: f"{RECORDS}/{Path(name).name}" for name in (*_DATA, Ingested.files, Evaluated.scores)},
    **{name: Path(name).name for name in (Evaluated.predictions, Evaluated.alarms)},
}
LOCK_RECORD = f"{RECORDS}/dvc.lock"
PARAMS_RECORD = f"{RECORDS}/params.yaml"

# A run of training has a key, and the runs of a sweep have its number.
KEY_TAG, SWEEP_TAG, PARENT_TAG = "key", "sweep", "mlflow.parentRunId"


def is_sweep(run: Run) -> bool:
    return SWEEP_TAG in run.data.tags and PARENT_TAG not in run.data.tags


def is_model_run(run: Run) -> bool:
    """Whether it is the child run of one compared model, which has metrics but no files."""
    return PARENT_TAG in run.data.tags and SWEEP_TAG not in run.data.tags


def dataset_inputs(run: Run) -> list[DatasetInput]:
    return list(run.inputs.dataset_inputs) if run.inputs else []


def study_runs(registry: Registry) -> list[Run]:
    """List this study's runs, under whatever names it has had.

    On a server, those of the first release have no study's tag, and are known by their versions.
    """
    store = registry.store
    if store.is_own:
        return search_runs(store)
    runs = search_runs(store, f"tags.{STUDY_TAG} = '{store.study_id}'") if store.study_id else []
    tagged = {run.info.run_id for run in runs}
    untagged = (version for version in registry.versions() if version.run_id not in tagged)
    return runs + list(filter(None, (_run_of(store, version) for version in untagged)))


def run_versions(store: Store, run_id: str) -> list[ModelVersion]:
    """List a run's versions, of whatever registered model."""
    return list(store.client.search_model_versions(f"run_id = '{run_id}'"))


def stored_data(store: Store, version: ModelVersion) -> IngestedData | None:
    files = _fetch(store, _run_of(store, version), _DATA)
    return _read_data(files) if files else None


def stored_run(store: Store, version: ModelVersion) -> ScoredRun | None:
    return read_run(store, _run_of(store, version))


def read_run(store: Store, run: Run | None, model: str | None = None) -> ScoredRun | None:
    """Read the results of a run's headline, or of its other `model`."""
    files = _fetch(store, run, (*_DATA, *_RESULTS, Evaluated.alarms))
    return _read_run(files, model) if files else None


def current_data(root: Path) -> IngestedData:
    return _read_data({name: (root / name).read_bytes() for name in _DATA})


def current_run(root: Path, results: Mapping[str, bytes] | None = None) -> ScoredRun:
    """Read a workspace's run, with these files in the place of those of `evaluate`."""
    names = _DATA if results else (*_DATA, *_RESULTS, Evaluated.alarms)
    present = (name for name in names if name not in _OPTIONAL or (root / name).exists())
    return _read_run({name: (root / name).read_bytes() for name in present} | dict(results or {}))


def search_runs(store: Store, query: str = "") -> list[Run]:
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
    return next(iter(search_runs(store, f"attributes.run_id = '{version.run_id}'")), None)


def _read_data(files: Mapping[str, bytes]) -> IngestedData:
    empty = typed_frame([], recording="str")
    recordings, annotations, profiles, rejected = (
        read_frame(files[name]) if name in files else empty for name in _DATA
    )
    return IngestedData(recordings, annotations, profiles, len(rejected))


def _read_run(files: Mapping[str, bytes], model: str | None = None) -> ScoredRun:
    """Only the headline's alarms are stored. Those of another model follow from its labels."""
    scores = Scores.model_validate_json(files[Evaluated.scores])
    has_alarms = Evaluated.alarms in files and model in (None, scores.model)
    scores.model = model or scores.model
    columns = [name for name in read_columns(files[Evaluated.predictions]) if name[:2] != "p_"]
    # The probabilities are most of the table, and needed only to work out alarms.
    predictions = read_frame(files[Evaluated.predictions], columns if has_alarms else None)
    alarms = read_frame(files[Evaluated.alarms]) if has_alarms else None
    return ScoredRun.of(_read_data(files), scores, predictions, alarms)


def _fetch(store: Store, run: Run | None, names: Iterable[str]) -> dict[str, bytes]:
    """Fetch these files of a run, or none if one that is not optional is gone.

    There are none either once `harflow forget` has taken out all of its people.
    """
    if run is None:
        return {}
    artifacts = Artifacts(store, run.info.artifact_uri)
    stored = set(artifacts.names())
    files = {}
    for name in names:
        # `harflow score` keeps its files in no folder.
        found = stored & {RECORDED[name], Path(name).name}
        if found:
            files[name] = artifacts.read(found.pop())
        elif name not in _OPTIONAL:
            return {}
    return {} if read_frame(files[Ingested.recordings]).empty else files
