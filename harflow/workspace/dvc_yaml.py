"""dvc.yaml, written from the list of stages."""

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import list2cmdline
from typing import Any
from uuid import uuid4

from ruamel.yaml import YAML

from harflow.captures.manifest import listed_files
from harflow.core.settings import Settings
from harflow.core.validation import read_yaml
from harflow.recipes import BUILT_IN
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated, Published
from harflow.workspace.stages import CAPTURES, OUTPUTS, STAGES, Stage, source_files
from harflow.workspace.yaml_editing import as_text, load_editable

_SKELETON = f"""\
# `harflow run` and `harflow init` write harflow's own stages. They leave all else as it is.
stages: {{}}
plots:
- Accuracy by model:
    template: bar_horizontal_sorted
    x: accuracy
    y:
      {Evaluated.plots}/models.json: model
- F1 by class:
    template: bar_horizontal_sorted
    x: f1
    y:
      {Evaluated.plots}/classes.json: label
- Accuracy by subject:
    template: bar_horizontal_sorted
    x: accuracy
    y:
      {Evaluated.plots}/subjects.json: subject
"""


def dvc_yaml_text(config: Config) -> str:
    """Return the workspace's dvc.yaml with harflow's stages brought up to date."""
    yaml = YAML()
    yaml.width = 4096
    pipeline = load_editable(yaml, config.workspace.root / "dvc.yaml", _SKELETON)
    stages = {name: _stage_entry(stage, config) for name, stage in STAGES.items()}
    study_id = _find_study_id(pipeline)
    # harflow's own dvc.yaml is in every clone of it, so there a study begins only with a server.
    if study_id or config.settings.runtime.server_uri or not _is_checkout(config.workspace):
        stages[Published.task]["meta"] = {"study": study_id or uuid4().hex}
    if pipeline.get("stages"):
        pipeline["stages"].update(stages)
    else:
        pipeline["stages"] = stages
    return as_text(yaml, pipeline)


def read_study_id(workspace: Workspace) -> str | None:
    """The id by which an MLflow server knows this study. It reaches every clone through Git."""
    file = workspace.root / "dvc.yaml"
    return _find_study_id(read_yaml(file)) if file.is_file() else None


def user_inputs(config: Config) -> list[Path]:
    """List the user's files and folders that a run depends on."""
    settings = config.settings
    folders = _folder_variables(settings)
    captures = [folders.get(name, name) for name in _capture_deps(config)]
    names = *captures, *_user_code(settings), *_weights_folders(config)
    return [config.workspace.root / name for name in names]


def _find_study_id(pipeline: Any) -> str | None:
    with suppress(KeyError, TypeError):
        return str(pipeline["stages"][Published.task]["meta"]["study"])
    return None


def _is_checkout(workspace: Workspace) -> bool:
    sources = (source for stage in STAGES.values() for source in stage.sources)
    return all((workspace.root / source).exists() for source in sources)


def _quote(argument: str) -> str:
    """DVC runs a stage's command in the system's shell."""
    return list2cmdline([argument]) if os.name == "nt" else shlex.quote(argument)


def _user_code(settings: Settings) -> list[str]:
    return [*settings.plugins, *([] if settings.recipe in BUILT_IN else [settings.recipe])]


def _weights_folders(config: Config) -> list[str]:
    workspace, models = config.workspace, config.settings.train.models.values()
    folders = {model.weights_folder(workspace.root) for model in models}
    return sorted(workspace.relative_name(folder) for folder in folders if folder)


def _stage_entry(stage: Stage, config: Config) -> dict[str, Any]:
    python = "python"
    code = stage.sources
    if not _is_checkout(config.workspace):
        # Outside a checkout the code is where it was installed. Its files are listed one by one,
        # as .dvcignore cannot hide a __pycache__ there.
        python = f"{_quote(sys.executable)} -P"
        code = [file.as_posix() for source in code for file in source_files(source)]
    inputs = _capture_deps(config) if CAPTURES in stage.inputs else stage.inputs
    # Without `persist`, DVC deletes the outputs before the stage can see that another run has the
    # workspace. It would also restore them from its run cache, and publish would log nothing.
    outputs = [{name: {"persist": True}} for name in stage.outputs if name != Evaluated.metrics]
    weights = _weights_folders(config) if "train" in stage.settings else []
    entry = {
        "cmd": f"{python} -m harflow.tasks {stage.name}",
        "deps": [*inputs, *_user_code(config.settings), *weights, *code],
        "params": ["recipe", "plugins", *stage.settings],
        "outs": outputs,
    }
    if Evaluated.metrics in stage.outputs:
        entry["metrics"] = [{Evaluated.metrics: {"cache": False, "persist": True}}]
    return entry


def _folder_variables(settings: Settings) -> dict[str, str]:
    """Each data set's folder, under the expression by which DVC finds it in params.yaml."""
    if isinstance(settings.data, str):
        return {CAPTURES: settings.data}
    return {f"${{data[{index}]}}": folder for index, folder in enumerate(settings.data)}


def _capture_deps(config: Config) -> list[str]:
    variables = _folder_variables(config.settings).items()
    deps = (dep for variable, name in variables for dep in _dataset_deps(config, variable, name))
    return list(dict.fromkeys(deps))


def _dataset_deps(config: Config, variable: str, name: str) -> list[str]:
    """A set's folder, unless it holds outputs too, and what DVC would not find in it.

    That is what the manifest lists outside the folder, or in a subfolder that is a link.
    """
    workspace = config.workspace

    def holds_outputs(folder: Path) -> bool:
        return any((workspace.root / output).is_relative_to(folder) for output in OUTPUTS)

    folder = (workspace.root / name).resolve()
    is_whole = not holds_outputs(folder)
    with config.plugins.activate():
        files = [Path(os.path.normpath(file)) for file in listed_files(folder)]
    parents = {file.parent for file in files if file.is_relative_to(folder)}
    covered = {parent for parent in parents if is_whole and parent.resolve() == parent}
    others = {
        file.parent if file.parent in parents and not holds_outputs(file.parent.resolve()) else file
        for file in files
        if file.parent not in covered
    }
    return [variable] * is_whole + sorted(set(map(workspace.relative_name, others)))
