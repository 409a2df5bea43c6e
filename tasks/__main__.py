"""`python -m harflow.tasks STAGE`: how dvc.yaml runs a stage, without Prefect."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from harflow.core.environment import configure_process
from harflow.core.errors import InputError, exit_on_bad_input, suggest
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import PROVISIONAL, Ingested, StageOutput
from harflow.workspace.progress import reported
from harflow.workspace.stages import STAGES


def run_stage(name: str, config: Config) -> StageOutput:
    """Run one stage on the outputs that earlier ones have left in the workspace."""
    if name not in STAGES:
        raise InputError(f"There is no stage '{name}'. {suggest(name, STAGES)}")
    stage = getattr(import_module(f"harflow.tasks.{name}"), name)
    _context, *input_types, _output = get_type_hints(stage).values()
    inputs = [input_type(config.workspace.root) for input_type in input_types]
    output: StageOutput = stage(config, *inputs)
    return reported(output)


if __name__ == "__main__":
    configure_process()
    with exit_on_bad_input():
        workspace = Workspace(Path.cwd(), Path(os.environ.get("DVC_ROOT", ".")).resolve())
        config = Config.read(workspace)
        with workspace.locked():
            output = run_stage(" ".join(sys.argv[1:]), config)
        if output.summary.is_provisional:  # DVC would take the stage for done.
            raise InputError(f"{PROVISIONAL}. See {Ingested.rejected_csv}, and run again.")
