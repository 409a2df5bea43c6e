"""What comes before a run: checking all that is cheap to check, then setting up the workspace."""

from pathlib import Path

import pandas as pd

from harflow.captures.manifest import listed_files, read_manifest
from harflow.core.errors import InputError
from harflow.core.settings import Settings
from harflow.core.validation import parse_yaml
from harflow.evaluation.protocols import make_folds
from harflow.evaluation.scoring import find_falls
from harflow.workspace import dvc_repo
from harflow.workspace.dvc_yaml import pipeline_text
from harflow.workspace.files import is_empty, write_if_changed
from harflow.workspace.folder import PLACEHOLDER, RAW, Workspace
from harflow.workspace.stages import OUTPUTS


def check(workspace: Workspace, params: str) -> Settings:
    """The settings that this text of params.yaml stands for, if a run can start with them."""
    settings = workspace.settings(parse_yaml(params, "params.yaml"))
    settings.check_steps()
    _check_room(workspace, (workspace.root / settings.data).resolve())
    return settings


def check_manifest(workspace: Workspace, settings: Settings) -> None:
    folder = workspace.root / settings.data
    if not folder.exists() and folder.with_suffix(".dvc").exists():
        raise InputError(f"{folder} is versioned by DVC, and is not here yet. Run `dvc pull`.")
    recordings = read_manifest(folder)
    index = pd.DataFrame(recordings).rename(columns={"name": "recording"})
    make_folds(index, settings.evaluate, settings.seed)
    labels = {each.label for each in recordings if each.label}
    labels |= {annotation.label for each in recordings for annotation in each.annotations}
    find_falls(labels, settings.evaluate.fall_labels)


def set_up(workspace: Workspace, params: str, settings: Settings) -> None:
    root = workspace.root
    pipeline = pipeline_text(workspace, settings)
    write_if_changed(workspace.params_file, params.encode())
    write_if_changed(root / "dvc.yaml", pipeline.encode())
    if not (root / RAW).exists() and not (root / f"{RAW}.dvc").exists():
        write_if_changed(root / RAW / PLACEHOLDER, b"")
    if not is_empty(root / RAW):
        (root / RAW / PLACEHOLDER).unlink(missing_ok=True)
    dvc_repo.initialise(root)


def _check_room(workspace: Workspace, captures: Path) -> None:
    """Stages replace their outputs, so none of those may hold anything of the user's."""
    is_ours = "harflow.tasks" in _text(workspace.root / "dvc.yaml")
    folders = {captures, *(file.parent.resolve() for file in listed_files(captures))}
    for output in (workspace.root / name for name in OUTPUTS):
        if any(folder.is_relative_to(output) for folder in folders):
            raise InputError(
                f"There are captures in {output}, which harflow would replace. "
                "Move them, or give another --workspace."
            )
        if output.exists() and not is_ours:
            raise InputError(
                f"{output} exists, and harflow would replace it. Give an empty --workspace."
            )


def _text(file: Path) -> str:
    return file.read_text(errors="replace") if file.is_file() else ""
