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
from harflow.workspace.folder import Workspace
from harflow.workspace.stages import (
    CAPTURES,
    METRICS,
    OUTPUTS,
    PLOTS,
    REPORT,
    STAGES,
    Stage,
    source_files,
)
from harflow.workspace.yaml_editing import as_text, load_editable

_SKELETON = f"""\
# `harflow run` and `harflow init` write harflow's own stages. They leave all else as it is.
stages: {{}}
plots:
- Accuracy by model:
    template: bar_horizontal_sorted
    x: accuracy
    y:
      {PLOTS}/models.json: model
- F1 by class:
    template: bar_horizontal_sorted
    x: f1
    y:
      {PLOTS}/classes.json: label
- Accuracy by subject:
    template: bar_horizontal_sorted
    x: accuracy
    y:
      {PLOTS}/subjects.json: subject
"""


def pipeline_text(workspace: Workspace, settings: Settings) -> str:
    yaml = YAML()
    yaml.width = 4096
    pipeline = load_editable(yaml, workspace.root / "dvc.yaml", _SKELETON)
    ours = {name: _describe(stage, workspace, settings) for name, stage in STAGES.items()}
    if pipeline.get("stages"):
        pipeline["stages"].update(ours)
    else:
        pipeline["stages"] = ours
    return as_text(yaml, pipeline)


def inputs_of(workspace: Workspace, settings: Settings) -> list[Path]:
    """The user's files and folders that a run depends on."""
    captures = (
        settings.data if each == CAPTURES else each for each in _captures(workspace, settings)
    )
    return [workspace.root / name for name in (*captures, *_own_code(settings))]


def _own_code(settings: Settings) -> list[str]:
    return [*settings.plugins, *([] if settings.recipe in BUILT_IN else [settings.recipe])]


def _describe(stage: Stage, workspace: Workspace, settings: Settings) -> dict[str, Any]:
    python, code = "python", stage.sources
    if not all((workspace.root / source).exists() for source in code):
        # Outside a checkout the code is where it was installed. Its files are listed one by one,
        # as .dvcignore cannot hide a __pycache__ there.
        python = f"{shlex.quote(sys.executable)} -P"
        code = [file.as_posix() for source in code for file in source_files(source)]
    inputs = _captures(workspace, settings) if CAPTURES in stage.inputs else stage.inputs
    # With an output that DVC does not cache, publish runs again rather than being restored.
    outputs = [
        {output: {"cache": False}} if output == REPORT else output
        for output in stage.outputs
        if output != METRICS
    ]
    described = {
        "cmd": f"{python} -m harflow.tasks {stage.name}",
        "deps": [*inputs, *_own_code(settings), *code],
        "params": ["recipe", "plugins", *stage.settings],
        "outs": outputs,
    }
    if METRICS in stage.outputs:
        described["metrics"] = [{METRICS: {"cache": False}}]
    return described


def _captures(workspace: Workspace, settings: Settings) -> list[str]:
    """Their folder, unless it holds the outputs too; and whatever the manifest lists outside it."""

    def holds_outputs(folder: Path) -> bool:
        return any((workspace.root / output).is_relative_to(folder) for output in OUTPUTS)

    folder = (workspace.root / settings.data).resolve()
    whole = not holds_outputs(folder)
    files = [Path(os.path.normpath(file)) for file in listed_files(folder)]
    others = {
        file.parent if file.is_relative_to(folder) and not holds_outputs(file.parent) else file
        for file in files
        if not (whole and file.is_relative_to(folder))
    }
    return [CAPTURES] * whole + sorted(set(map(workspace.name_of, others)))
