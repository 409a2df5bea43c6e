"""`python -m harflow.tasks STAGE`: how dvc.yaml runs a stage, without Prefect."""

import os
import sys
from pathlib import Path

from harflow.core.errors import InputError, exit_on_bad_input, suggest
from harflow.workspace.folder import Workspace
from harflow.workspace.runner import run_stage
from harflow.workspace.stages import STAGES

if __name__ == "__main__":
    with exit_on_bad_input():
        stage = " ".join(sys.argv[1:])
        if stage not in STAGES:
            raise InputError(f"There is no stage '{stage}'. {suggest(stage, STAGES)}")
        workspace = Workspace(Path.cwd(), Path(os.environ.get("DVC_ROOT", ".")).resolve())
        settings = workspace.settings()
        with workspace.locked():
            run_stage(stage, workspace, settings)
