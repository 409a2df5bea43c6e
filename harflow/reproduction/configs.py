"""The settings of a reproduction. It changes neither params.yaml nor a run's outputs."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from harflow.core.errors import InputError, suggest
from harflow.core.settings import (
    ModelSettings,
    Preprocessing,
    Recipe,
    TrainSettings,
    leaves,
    overlay,
)
from harflow.core.validation import read_yaml, validate
from harflow.recipes import BUILT_IN
from harflow.recipes.experiments import Row
from harflow.workspace.captures_folder import captures_folders
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.params import assign
from harflow.workspace.scratch import in_scratch

_THE_PAPERS_OWN = "recipe", "evaluate.protocol", "train.headline"


@dataclass(frozen=True)
class Configs:
    """`params` are the workspace's own, with the paper's recipe and the data's whole paths."""

    workspace: Workspace
    params: dict[str, Any]

    @classmethod
    def of(
        cls, workspace: Workspace, recipe: str, data: Sequence[Path], assignments: Sequence[str]
    ) -> Self:
        params = read_yaml(workspace.params_file) if workspace.params_file.is_file() else {}
        recipe = recipe if recipe in BUILT_IN else workspace.relative_name(Path(recipe).resolve())
        if params.get("recipe") != recipe:
            params = _without_method(params) | {"recipe": recipe}
        if data:
            params["data"] = [str(folder.resolve()) for folder in data]
        for assignment in assignments:
            key = assignment.partition("=")[0].strip()
            if key in _THE_PAPERS_OWN:
                raise InputError(f"--set {key}: the paper's experiments decide that. Leave it out.")
            assign(params, assignment)
        config = Config.read(workspace, json.dumps(params))
        return cls(workspace, params | {"data": list(map(str, captures_folders(config)))})

    def shared(self) -> Config:
        """What holds for all rows. The stages write to a folder of their own."""
        return in_scratch(self._read(self.params))

    def method_changes(self) -> list[str]:
        """Name the keys by which the user's settings depart from the recipe."""
        config, method = self.shared(), {*Preprocessing.model_fields, "train"}
        own, given = (
            _dotted(settings.model_dump(include=method))
            for settings in (config.defaults, config.settings)
        )
        unused = "train.headline", "compare_streams", "compare_sensors"
        changed = {key for key in own | given if own.get(key, ...) != given.get(key, ...)}
        named = [key for key in _dotted(self.params) if not key.endswith(unused)]
        return [key for key in named if any(f"{other}.".startswith(f"{key}.") for other in changed)]

    def for_row(self, row: Row) -> Config:
        """The row's model is the only one."""
        params = self.params
        if row.recipe and row.recipe != params["recipe"]:
            # The rows of a table must tell the same classes apart.
            target = {"target": self.shared().settings.train.target}
            params = _without_method(params) | {"recipe": row.recipe, "train": target}
        config = self._read(overlay(params, row.set))
        settings = config.settings.model_copy(update={"train": self._train(config, row)})
        with config.plugins.activate():
            settings.check_steps()
        return in_scratch(replace(config, settings=settings))

    def _read(self, params: dict[str, Any]) -> Config:
        return Config.read(self.workspace, json.dumps(params))

    def _train(self, config: Config, row: Row) -> TrainSettings:
        """A row that names a model of the recipe's gets it, though params.yaml turns it off."""
        train = config.settings.train
        models = config.defaults.train.models | train.models
        name = row.model or config.defaults.train.headline
        if name not in models:
            raise InputError(f"the recipe has no model '{name}'. {suggest(name, models)}")
        fields = models[name].model_dump() | {"compare_streams": False, "compare_sensors": False}
        model = validate(ModelSettings, fields | row.change, "change")
        if row.rule and row.rule not in model.fusion:
            model.fusion[row.rule] = {}
        if not row.rule:
            model.fusion.clear()
        return TrainSettings(target=train.target, headline=name, models={name: model})


def _without_method(params: dict[str, Any]) -> dict[str, Any]:
    """Changes to one recipe mean nothing to another."""
    return {key: value for key, value in params.items() if key not in Recipe.model_fields}


def _dotted(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {".".join(key): value for key, value in leaves(settings)}
