"""All that forgetting a person would do, and all that it cannot, before anything is done."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from harflow.captures.datasets import read_datasets
from harflow.captures.manifest import Recording
from harflow.tracking import database
from harflow.tracking.registry import Registry
from harflow.tracking.store import has_store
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
    cache = DvcCache.of(workspace)
    registry = Registry.open(workspace, settings) if has_store(workspace, settings) else None
    runs = list(StoredRun.list_all(registry)) if registry else []
    tables = [table for run in runs for table in run.catalogues]
    person = Person.find(subject, tables + in_workspace.catalogues(workspace, cache))
    _check_has_left(person.subjects, current)
    erasures = list(in_workspace.erasures(workspace, cache, person, current))
    erasures += in_mlflow.erasures(registry, runs, person) if registry else []
    models = list(_describe_models(registry, runs, person)) if registry else []
    return Plan(workspace, person, erasures, models, list(_out_of_reach(config, cache, person)))


def _check_has_left(subjects: Collection[str], current: Collection[Recording]) -> None:
    for recording in current:
        if recording.subject in subjects:
            raise recording.entries[0].error(
                f"'{recording.subject}' is still listed, so the next run would derive it all "
                "again. Remove their rows first, and their annotations."
            )


def _describe_models(registry: Registry, runs: list[StoredRun], person: Person) -> Iterator[str]:
    """The run of a DVC experiment has models too, and so has that of a deleted version."""
    champion = registry.champion()
    versions = in_mlflow.trained_versions(registry, runs, person)
    for version in versions:
        is_champion = champion is not None and champion.version == version.version
        yield f"version {version.version} of {registry.name}" + ", the champion" * is_champion
    registered = {version.run_id for version in versions}
    for run in runs:
        if run.is_of_training and run.run_id not in registered and run.recordings_of(person):
            yield f"the logged models of run {run.run_id}, which has no version"


def _out_of_reach(config: Config, cache: DvcCache, person: Person) -> Iterator[str]:
    workspace = config.workspace
    folders = workspace.data_folders(config.settings)
    bases = {*folders, *(folder.parent for folder in folders if len(folders) > 1)}
    captures = sorted({base / path for base in bases for path in person.paths})
    left = [file for file in captures if file.is_file()]
    if left:
        is_versioned = left[0].is_relative_to(workspace.root / RAW)
        warning = f" While they lie in {RAW}, each run stores them in DVC again." * is_versioned
        yield f"their {len(left)} captures, such as {left[0]}. Delete those yourself.{warning}"
    if cache.is_linked_to:
        yield "the copies of their captures in DVC's cache, as the captures may be links to those"
    yield from (f"DVC's remote {remote}" for remote in dvc_repo.remotes(workspace))
    yield "Git's history, and any other clone of the workspace"
    yield "MLflow's database, in which the metric subject_accuracy has their name and score"
    yield from (f"the backup {file}" for file in database.backups(workspace))
    yield "Prefect's history, in which a warning may name their recordings"
    yield "exported model files, and servers that have loaded a model"
