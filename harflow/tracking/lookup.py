"""Finding the run that a user names: by its id or name, a model version, or a workspace."""

import re
from ast import literal_eval
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion

from harflow.core.errors import InputError
from harflow.evaluation.pairing import ScoredRun
from harflow.evaluation.run_comparison import ComparedRun
from harflow.tracking import records
from harflow.tracking.artifacts import Artifacts
from harflow.tracking.registry import Registry
from harflow.tracking.run_names import run_name, run_params
from harflow.tracking.runs import REVISION_TAG
from harflow.tracking.store import Store, connect, has_store
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated
from harflow.workspace.progress import print_warning

_VERSION = re.compile(r"(?:v|version |models:/(?P<model>[\w.-]+)/)?(?P<number>[0-9]{1,9})")
_ALIAS = re.compile(r"(?:@|models:/(?P<model>[\w.-]+)@)?(?P<alias>[\w-]+)")
_RUN_ID = re.compile(r"(?:runs:/)?(?P<start>[0-9a-f]{6,32})(?:/.*)?")
_MAX_LISTED = 8


class RunFinder:
    """It searches the workspace's MLflow store, if the workspace has one."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def find(self, text: str) -> ComparedRun:
        is_workspace = (Path(text) / "params.yaml").is_file() if len(text) < 250 else False
        matches = {run.info.run_id: (run, label) for run, label in self._matches(text)}
        if is_workspace and matches:
            raise InputError(
                f"'{text}' is both a workspace and a run. Write ./{text} for the workspace, or "
                f"{min(matches)} for the run."
            )
        if is_workspace:
            return _last_run_of(Workspace.at(Path(text)), text)
        if len(matches) > 1:
            raise InputError(
                f"{len(matches)} runs are called '{text}'. Give the id of one, such as "
                f"{', '.join(list(matches)[:_MAX_LISTED])}."
            )
        if not (matches and self._store):
            raise InputError(
                f"There is no run, model version or workspace '{text}'. {self._advice(text)}"
            )
        ((run, label),) = matches.values()
        return read_compared(self._store, run, label)

    @cached_property
    def _store(self) -> Store | None:
        settings = self._workspace.operational_settings()
        return connect(self._workspace, settings) if has_store(self._workspace, settings) else None

    @cached_property
    def _runs(self) -> list[Run]:
        """List them from the newest. A server's other studies can be compared with too."""
        return records.search_runs(self._store) if self._store else []

    def _matches(self, text: str) -> Iterator[tuple[Run, str]]:
        by_id, version = _RUN_ID.fullmatch(text), self._version(text)
        for run in self._runs:
            info = run.info
            if version and info.run_id == version.run_id:
                yield run, f"version {version.version}"
            elif by_id and info.run_id.startswith(by_id["start"]):
                yield run, info.run_id[:8]
            elif info.run_name == text and _is_listed(run):
                yield run, text

    def _version(self, text: str) -> ModelVersion | None:
        named = _VERSION.fullmatch(text) or _ALIAS.fullmatch(text)
        if not (named and self._store):
            return None
        registry = Registry(
            replace(self._store, model_name=named["model"] or self._store.model_name)
        )
        parts = named.groupdict()
        number = (
            int(parts["number"]) if "number" in parts else registry.aliases().get(parts["alias"])
        )
        return next((entry for entry in registry.versions() if int(entry.version) == number), None)

    def _advice(self, text: str) -> str:
        if not self._store:
            return f"{self._workspace.root} has no MLflow store. Name another --workspace."
        names = [run.info.run_name for run in filter(_is_listed, self._runs)]
        closest = [name for name in names if text in name] or get_close_matches(text, names)
        lists = "`harflow champion` lists the versions, and `harflow ui` shows the runs."
        return f"Did you mean '{closest[0]}'? {lists}" if closest else lists


def read_compared(store: Store, run: Run, label: str) -> ComparedRun:
    """The child run of one compared model has its predictions among its parent's."""
    name, params, holder = run.info.run_name, run.data.params, run
    model = params.get("model") if records.is_model_run(run) else None
    if model:
        holder = store.client.get_run(run.data.tags[records.PARENT_TAG])
        name, params = f"{model} of {holder.info.run_name}", holder.data.params | {"model": model}
    if records.is_sweep(run):
        raise InputError(
            f"'{label}' is a whole sweep. Name the runs within it, which `harflow ui` shows."
        )
    scored = records.read_run(store, holder, model)
    if scored is None:
        raise InputError(
            f"The run '{label}' has no stored predictions: it did not finish, or its files were "
            "deleted. Run its settings again, or name another."
        )
    versions = {
        key.removeprefix("version."): value
        for key, value in holder.data.tags.items()
        if key.startswith("version.") and key != REVISION_TAG
    }
    datasets = sorted(entry.dataset.name for entry in records.dataset_inputs(holder))
    data = {"data sets": " + ".join(datasets), "data version": versions.pop("data", None)}
    code: dict[str, str | None] = {f"{key} version": value for key, value in versions.items()}
    code["Git commit"] = holder.data.tags.get("mlflow.source.git.commit", "")[:12] or None
    return ComparedRun(
        name, label, scored, run.info.run_id, _typed(params), data | _extent(scored), code
    )


def _last_run_of(workspace: Workspace, label: str) -> ComparedRun:
    """params.yaml may have been edited since, so the run is found by the scores that it left."""
    scores_file = Evaluated(workspace.root).scores
    if not scores_file.is_file():
        raise InputError(f"The workspace {label} has no results yet. Run `harflow run` in it.")
    config, scored = Config.read(workspace), records.current_run(workspace.root)
    params = {key: str(value) for key, value in run_params(config.settings, scored.scores).items()}
    if has_store(workspace, config.settings):
        store = connect(workspace, config.settings)
        runs = [
            run
            for run in records.study_runs(Registry(store))
            if _has_scores(store, run, scored, scores_file)
        ]
        if runs:
            return read_compared(store, max(runs, key=lambda run: run.data.params == params), label)
    print_warning(
        f"MLflow has no run with the results of {label}, so its settings are taken from params.yaml"
    )
    name = run_name(config, scored.scores)
    return ComparedRun(name, label, scored, None, _typed(params), _extent(scored))


def _has_scores(store: Store, run: Run, scored: ScoredRun, scores_file: Path) -> bool:
    accuracy, name = scored.scores.headline.pooled["accuracy"], records.RECORDED[Evaluated.scores]
    if records.KEY_TAG not in run.data.tags or run.data.metrics.get("accuracy") != accuracy:
        return False
    artifacts = Artifacts(store, run.info.artifact_uri)
    return name in artifacts.names() and artifacts.read(name) == scores_file.read_bytes()


def _is_listed(run: Run) -> bool:
    return bool(run.info.lifecycle_stage == "active" and run.info.status == "FINISHED")


def _extent(scored: ScoredRun) -> dict[str, Any]:
    scores = scored.scores
    return {
        "recordings": scores.n_recordings,
        "subjects": scores.n_subjects,
        "rejected files": scores.n_rejected,
    }


def _typed(params: Mapping[str, str]) -> dict[str, Any]:
    """MLflow keeps each value as the text that Python writes for it."""
    typed: dict[str, Any] = dict(params)
    for key, text in params.items():
        with suppress(ValueError, SyntaxError):
            value = literal_eval(text)
            if repr(value) == text and (value is None or isinstance(value, int | float | list)):
                typed[key] = value
    return typed
