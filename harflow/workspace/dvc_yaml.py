"""dvc.yaml, written from the list of stages."""

import os
import shlex
import sys
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from harflow.captures.manifest import listed_files
from harflow.core.settings import Settings
from harflow.recipes import BUILT_IN
from harflow.workspace.config import Config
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
    if pipeline.get("stages"):
        pipeline["stages"].update(stages)
    else:
        pipeline["stages"] = stages
    return as_text(yaml, pipeline)


def user_inputs(config: Config) -> list[Path]:
    """List the user's files and folders that a run depends on."""
    settings = config.settings
    folders = _folder_variables(settings)
    captures = [folders.get(name, name) for name in _capture_deps(config)]
    return [config.workspace.root / name for name in (*captures, *_user_code(settings))]


def _user_code(settings: Settings) -> list[str]:
    return [*settings.plugins, *([] if settings.recipe in BUILT_IN else [settings.recipe])]


def _stage_entry(stage: Stage, config: Config) -> dict[str, Any]:
    python = "python"
    code = stage.sources
    if not all((config.workspace.root / source).exists() for source in code):
        # Outside a checkout the code is where it was installed. Its files are listed one by one,
        # as .dvcignore cannot hide a __pycache__ there.
        python = f"{shlex.quote(sys.executable)} -P"
        code = [file.as_posix() for source in code for file in source_files(source)]
    inputs = _capture_deps(config) if CAPTURES in stage.inputs else stage.inputs
    # With an output that DVC does not cache, publish runs again rather than being restored.
    outputs = [
        {output: {"cache": False}} if output == Published.report else output
        for output in stage.outputs
        if output != Evaluated.metrics
    ]
    entry = {
        "cmd": f"{python} -m harflow.tasks {stage.name}",
        "deps": [*inputs, *_user_code(config.settings), *code],
        "params": ["recipe", "plugins", *stage.settings],
        "outs": outputs,
    }
    if Evaluated.metrics in stage.outputs:
        entry["metrics"] = [{Evaluated.metrics: {"cache": False}}]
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
    """A set's folder, unless it holds outputs too, and what its manifest lists outside it."""
    workspace = config.workspace

    def holds_outputs(folder: Path) -> bool:
        return any((workspace.root / output).is_relative_to(folder) for output in OUTPUTS)

    folder = (workspace.root / name).resolve()
    is_whole = not holds_outputs(folder)
    with config.plugins.activate():
        files = [Path(os.path.normpath(file)) for file in listed_files(folder)]
    others = {
        file.parent if file.is_relative_to(folder) and not holds_outputs(file.parent) else file
        for file in files
        if not (is_whole and file.is_relative_to(folder))
    }
    return [variable] * is_whole + sorted(set(map(workspace.relative_name, others)))
