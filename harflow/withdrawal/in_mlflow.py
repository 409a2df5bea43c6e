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
from harflow.tracking.records import RECORDED, study_runs
from harflow.tracking.registry import Registry
from harflow.withdrawal.person import Erasure, Person, read_keys
from harflow.workspace.outputs import Ingested, ScoreFiles
from harflow.workspace.parquet import read_arrow, read_metadata, to_parquet

_CATALOGUES = RECORDED[Ingested.files], RECORDED[Ingested.recordings]
_WITHDRAWN_TAG = "trained_on_withdrawn_data"


@dataclass(frozen=True)
class StoredRun:
    """A run's files, and those of its tables that say whose recordings it has."""

    run_id: str
    artifacts: Artifacts
    names: list[str]
    catalogues: list[pd.DataFrame]

    @classmethod
    def list_all(cls, registry: Registry) -> Iterator[Self]:
        """A run of `harflow score` has only its predictions to tell by."""
        for run in study_runs(registry):
            if "mlflow.parentRunId" not in run.data.tags:
                artifacts = Artifacts(registry.store, run.info.artifact_uri)
                names = artifacts.names()
                tables = {*names} & {*_CATALOGUES} or {*names} & {ScoreFiles.predictions}
                catalogues = [read_keys(artifacts.read(name)) for name in sorted(tables)]
                yield cls(run.info.run_id, artifacts, names, catalogues)

    @property
    def is_of_training(self) -> bool:
        return RECORDED[Ingested.recordings] in self.names

    def recordings_of(self, person: Person) -> frozenset[str]:
        rows = (table[person.rows(table)] for table in self.catalogues if "recording" in table)
        return frozenset(name for table in rows for name in table["recording"])


def trained_versions(
    registry: Registry, runs: list[StoredRun], person: Person
) -> list[ModelVersion]:
    run_ids = {run.run_id for run in runs if run.recordings_of(person)}
    return [version for version in registry.versions() if version.run_id in run_ids]


def erasures(registry: Registry, runs: list[StoredRun], person: Person) -> Iterator[Erasure]:
    theirs = [run for run in runs if run.recordings_of(person)]
    if theirs:
        text = (
            f"MLflow's artifacts: their rows in the tables of {len(theirs)} runs, and those runs' "
            "reports and timelines"
        )
        yield Erasure(text, partial(_erase, registry, theirs, person))


def _erase(registry: Registry, runs: list[StoredRun], person: Person) -> None:
    for version in trained_versions(registry, runs, person):
        lines = version.tags.get("checks", "").splitlines()
        checks = "\n".join(line for line in lines if not person.is_in_text(line.encode()))
        registry.tag(version, checks=checks or "none", **{_WITHDRAWN_TAG: "true"})
    for run in runs:
        # In this run, a name that was theirs in another may be someone else's.
        in_run = replace(person, recordings=run.recordings_of(person))
        # The tables that identify them go last, so that a second try finds what a crash has left.
        last = (ScoreFiles.predictions, *_CATALOGUES)
        for name in sorted(run.names, key=lambda name: name in last):
            _erase_in_file(run.artifacts, name, in_run)


def _erase_in_file(artifacts: Artifacts, name: str, person: Person) -> None:
    if name == ScoreFiles.report or name.startswith("figures/timeline"):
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
