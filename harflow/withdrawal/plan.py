"""All that forgetting a person would do, and all that it cannot, before anything is done."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from harflow.captures.datasets import read_datasets
from harflow.captures.manifest import Recording
from harflow.core.runtime_settings import MLFLOW_URI_VARIABLE
from harflow.tracking import database
from harflow.tracking.records import LOCK_RECORD
from harflow.tracking.store import Store, connect_all
from harflow.withdrawal import in_mlflow, in_workspace
from harflow.withdrawal.in_mlflow import StoredRun
from harflow.withdrawal.person import Erasure, Person
from harflow.workspace import dvc_repo
from harflow.workspace.config import Config
from harflow.workspace.dvc_cache import DvcCache
from harflow.workspace.folder import RAW, Workspace


@dataclass(frozen=True)
class Plan:
    """`models` describes those in MLflow that were trained on the person."""

    workspace: Workspace
    person: Person
    erasures: list[Erasure]
    models: list[str]
    out_of_reach: list[str]

    def carry_out(self) -> None:
        in_workspace.forget_last_run(self.workspace, self.person)
        for erasure in self.erasures:
            erasure.carry_out()


def make_plan(config: Config, subject: str) -> Plan:
    workspace, settings = config.workspace, config.settings
    with config.plugins.activate():
        current = read_datasets(workspace.data_folders(settings))
    _check_has_left([subject], current)
    stores = connect_all(workspace, settings)
    runs = [run for store in stores for run in StoredRun.list_all(store)]
    cache = _study_cache(workspace, runs)
    tables = [table for run in runs for table in run.catalogues]
    person = Person.find(subject, tables + in_workspace.catalogues(workspace, cache))
    _check_has_left(person.subjects, current)
    their_runs = [run for run in runs if run.recordings_of(person)]
    erasures = list(in_workspace.erasures(workspace, cache, person, current))
    erasures += in_mlflow.erasures(their_runs, person)
    models = [text for run in their_runs for text in run.describe_models()]
    models += [text for store in stores for text in in_mlflow.unsearched_versions(store, runs)]
    out_of_reach = [*_unsearched_stores(stores), *_out_of_reach(config, cache, person)]
    return Plan(workspace, person, erasures, models, out_of_reach)


def _study_cache(workspace: Workspace, runs: list[StoredRun]) -> DvcCache:
    """In a shared cache, another study may have someone else of the same name."""
    cache = DvcCache.of(workspace)
    if not cache.may_be_shared:
        return cache
    files = workspace.root / "dvc.lock", workspace.root / f"{RAW}.dvc"
    texts = [file.read_text("utf-8") for file in files if file.is_file()]
    texts += [run.artifacts.read(LOCK_RECORD).decode() for run in runs if LOCK_RECORD in run.names]
    return cache.named_in(texts)


def _check_has_left(subjects: Collection[str], current: Collection[Recording]) -> None:
    for recording in current:
        if recording.subject in subjects:
            raise recording.entries[0].error(
                f"'{recording.subject}' is still listed, so the next run would recreate their "
                "data. Remove their rows from the manifest and the annotations first."
            )


def _unsearched_stores(stores: list[Store]) -> Iterator[str]:
    """A server's address may be in the environment of the schedule alone."""
    advice = f"If the study has one, set {MLFLOW_URI_VARIABLE} and run this again."
    if not stores:
        yield f"ALL RUNS AND MODELS: there is no MLflow store here, and no server. {advice}"
    elif all(store.is_own for store in stores):
        yield f"any MLflow server, as none is configured. {advice}"


def _out_of_reach(config: Config, cache: DvcCache, person: Person) -> Iterator[str]:
    workspace = config.workspace
    folders = workspace.data_folders(config.settings)
    bases = {*folders, *(folder.parent for folder in folders if len(folders) > 1)}
    captures = sorted({base / path for base in bases for path in person.paths})
    left = [file for file in captures if file.is_file()]
    if left:
        is_versioned = left[0].is_relative_to(workspace.root / RAW)
        warning = f" While they are in {RAW}, each run stores them in DVC again." * is_versioned
        yield f"their {len(left)} captures, such as {left[0]}. Delete those yourself.{warning}"
    if cache.is_linked_to:
        yield (
            "the copies of their captures in DVC's cache, as the captures may be links to those "
            "copies"
        )
    if cache.may_be_shared:
        yield (
            f"files in {cache.folder} that no run of this study refers to, as other studies may "
            "share that cache"
        )
    yield from (f"DVC's remote {remote}" for remote in dvc_repo.remotes(workspace))
    yield "Git's history, and any other clone of the workspace"
    yield "MLflow's database, in which the metric subject_accuracy has their name and score"
    yield from (f"the backup {file}" for file in database.backups(workspace))
    yield "Prefect's history, in which a warning may name their recordings"
    yield "exported model files, and servers that have loaded a model"
