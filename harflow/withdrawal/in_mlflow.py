"""Taking a person out of the artifacts of MLflow's runs. The rest of each run stays usable."""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from io import StringIO
from typing import Self

import pandas as pd
import pyarrow as pa
from mlflow.entities.model_registry import ModelVersion

from harflow.core.text import as_csv, unguarded
from harflow.tracking.artifacts import Artifacts
from harflow.tracking.records import RECORDED, SWEEP_TAG, is_model_run, run_versions, study_runs
from harflow.tracking.registry import WITHDRAWN_TAG, Registry
from harflow.tracking.store import Store
from harflow.withdrawal.person import TIMELINES, Erasure, Person, read_keys
from harflow.workspace.outputs import Ingested, ScoreFiles
from harflow.workspace.parquet import read_arrow, read_metadata, to_parquet

_CATALOGUES = RECORDED[Ingested.files], RECORDED[Ingested.recordings]
_DELETED_WHOLE = ScoreFiles.report, ScoreFiles.mislabelled, "tables/subjects.json"


@dataclass(frozen=True)
class StoredRun:
    """A run's files, and those of its tables that say whose recordings it has."""

    store: Store
    run_id: str
    artifacts: Artifacts
    names: list[str]
    catalogues: list[pd.DataFrame]
    has_models: bool

    @classmethod
    def list_all(cls, store: Store) -> Iterator[Self]:
        """A run of `harflow score` has only its predictions to tell by."""
        for run in study_runs(Registry(store)):
            if not is_model_run(run):
                artifacts = Artifacts(store, run.info.artifact_uri)
                names = artifacts.names()
                tables = {*names} & {*_CATALOGUES} or {*names} & {ScoreFiles.predictions}
                catalogues = [read_keys(artifacts.read(name)) for name in sorted(tables)]
                has_models = (
                    SWEEP_TAG not in run.data.tags and RECORDED[Ingested.recordings] in names
                )
                yield cls(store, run.info.run_id, artifacts, names, catalogues, has_models)

    def recordings_of(self, person: Person) -> frozenset[str]:
        rows = (table[person.rows(table)] for table in self.catalogues if "recording" in table)
        return frozenset(name for table in rows for name in table["recording"])

    def versions(self) -> Iterator[tuple[Registry, ModelVersion]]:
        for version in run_versions(self.store, self.run_id):
            yield Registry(replace(self.store, model_name=version.name)), version

    def describe_models(self) -> Iterator[str]:
        """The run of a DVC experiment has models too, and so has that of a deleted version."""
        versions = list(self.versions())
        for registry, version in versions:
            champion = registry.champion()
            is_champion = champion is not None and champion.version == version.version
            yield f"version {version.version} of {version.name}" + ", the champion" * is_champion
        if not versions and self.has_models:
            yield f"the logged models of run {self.run_id}, which has no version"


def unsearched_versions(store: Store, runs: list[StoredRun]) -> Iterator[str]:
    """Describe the versions of which no table is left to tell whom they were trained on."""
    searched = {run.run_id for run in runs if run.catalogues}
    for version in Registry(store).versions():
        if version.run_id not in searched:
            yield f"perhaps version {version.version} of {version.name}, whose records are gone"


def erasures(runs: list[StoredRun], person: Person) -> Iterator[Erasure]:
    """`runs` are those that have the person."""
    if runs:
        text = (
            f"MLflow's artifacts: their rows in the tables of {len(runs)} runs, and those runs' "
            "reports, timelines and lists of subjects and of doubtful labels"
        )
        yield Erasure(text, partial(_erase, runs, person))


def _erase(runs: list[StoredRun], person: Person) -> None:
    for run in runs:
        for registry, version in run.versions():
            lines = version.tags.get("checks", "").splitlines()
            checks = "\n".join(line for line in lines if not person.is_in_text(line.encode()))
            registry.tag(version, checks=checks or "none", **{WITHDRAWN_TAG: "true"})
        # In this run, a name that was theirs in another may be someone else's.
        in_run = replace(person, recordings=run.recordings_of(person))
        # The tables that identify them go last, so that a second try finds what a crash has left.
        last = (ScoreFiles.predictions, *_CATALOGUES)
        for name in sorted(run.names, key=lambda name: name in last):
            _erase_in_file(run.artifacts, name, in_run)


def _erase_in_file(artifacts: Artifacts, name: str, person: Person) -> None:
    if name in _DELETED_WHOLE or name.startswith(TIMELINES):
        artifacts.delete(name)
    elif name.endswith(".parquet"):
        content = artifacts.read(name)
        is_theirs = person.rows(read_keys(content).filter(["recording", "path"]))
        if is_theirs.any():
            table = read_arrow(content).filter(pa.array(~is_theirs))
            artifacts.write(name, to_parquet(table, **read_metadata(content)))
    elif name.endswith(ScoreFiles.scores):
        scores = json.loads(artifacts.read(name))
        for part in [*scores["models"].values(), *scores.get("datasets", {}).values()]:
            for subject in person.subjects:
                part["per_subject"].pop(subject, None)
        artifacts.write(name, json.dumps(scores, indent=2).encode())
    elif name == ScoreFiles.rejected_csv:
        rows = csv.reader(StringIO(artifacts.read(name).decode()))
        kept = ([*map(unguarded, row)] for row in rows if unguarded(row[0]) not in person.paths)
        artifacts.write(name, as_csv(kept).encode())
