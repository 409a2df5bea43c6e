"""params.yaml: its defaults, and the changes that the command line makes to it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.representer import RoundTripRepresenter, SafeRepresenter

from harflow.core.errors import InputError
from harflow.core.secrets import MASK, mask_urls
from harflow.core.settings import Recipe
from harflow.core.validation import parse_yaml
from harflow.recipes import BUILT_IN
from harflow.workspace.folder import Workspace
from harflow.workspace.progress import console
from harflow.workspace.yaml_editing import as_text, load_editable

DEFAULTS = """\
# The folder that holds manifest.csv, or a list of such folders.
# While data/raw is empty, runs use simulated captures.
data: data/raw
# A built-in recipe, or a YAML file of your own.
recipe: auto
# Python files that register steps of your own.
plugins: []
seed: 0

evaluate:
  protocol: loso  # or subject_kfold, leave_environment_out, leave_dataset_out, kfold, holdout
  folds: null  # null: 5 for subject_kfold, 10 for kfold and holdout
  fall_labels: null  # null: the labels that contain "fall"
  alarm: {}  # such as {sensitivity: 0.95} or {false_alarms_per_hour: 0.1}

# Changes to the recipe, such as  denoise: {gyro: false}
denoise: {}
combine: {}
segment: {}
windows: {}
extract: {}
frames: {}
candidates: {}
train: {}
studies: {}

runtime: {}  # such as {name: my-study, workers: 4, keep_versions: 30}
checks: {}  # such as {stop: [unit, rejected]}
promote: {}  # such as {margin: 0.01}
"""


class _ExplicitNull(RoundTripRepresenter):
    """A subclass, as a change to ruamel's own representer would reach DVC's files too."""


_ExplicitNull.add_representer(type(None), SafeRepresenter.represent_none)


def apply_changes(
    workspace: Workspace, data: Sequence[Path], recipe: str | None, assignments: Sequence[str]
) -> str:
    """Return the text of params.yaml with these changes, comments and all. Nothing is written."""
    yaml = _round_trip_yaml()
    params = load_editable(yaml, workspace.params_file, DEFAULTS)
    # DVC refuses to run a stage whose keys are not all there.
    for key, default in yaml.load(DEFAULTS).items():
        params.setdefault(key, default)

    if data:
        names = [workspace.relative_name(folder.resolve()) for folder in data]
        params["data"] = names if len(names) > 1 else names[0]
    if recipe is not None:
        is_users_file = recipe not in BUILT_IN and Path(recipe).is_file()
        file_name = workspace.relative_name(Path(recipe).resolve())
        _switch_recipe(params, file_name if is_users_file else recipe)
    for assignment in assignments:
        assign(params, assignment)
    return as_text(yaml, params)


def without_secrets(params_text: str) -> str:
    """Mask the addresses in a text of params.yaml, and any that is left in a comment."""
    yaml = _round_trip_yaml()
    params = yaml.load(params_text) or {}
    runtime = params.get("runtime") or {}
    for key in filter(runtime.get, ["mlflow_uri", "notify"]):
        runtime[key] = MASK
    return mask_urls(as_text(yaml, params))


def _round_trip_yaml() -> YAML:
    yaml = YAML()
    yaml.Representer = _ExplicitNull
    return yaml


def _switch_recipe(params: dict[str, Any], recipe: str) -> None:
    """Changes to one recipe mean nothing to another."""
    if recipe == params["recipe"]:
        return
    for section in Recipe.model_fields:
        if params.get(section):
            console.print(
                f"Dropped with the recipe {params['recipe']}: "
                + as_assignment(section, params[section])
            )
            params[section] = {}
    params.pop("scene", None)
    params["recipe"] = recipe


def as_assignment(key: str, value: Any) -> str:
    """Write a setting as `--set` takes it."""
    text = value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
    return f"{key}={text}"


def assign(params: dict[str, Any], assignment: str) -> None:
    key, equals, value = assignment.partition("=")
    *parents, last = path = key.strip().split(".")
    if not equals or not all(path):
        given = mask_urls(assignment)
        raise InputError(f"--set {given} is not KEY=VALUE, such as evaluate.folds=5.")
    for parent in parents:
        if not isinstance(params.get(parent), Mapping) or not params[parent]:
            params[parent] = {}
        params = params[parent]
    params[last] = parse_yaml(value, f"--set {assignment}")
