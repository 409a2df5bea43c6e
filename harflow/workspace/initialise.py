"""What comes before a run: checking all that is cheap to check, then setting up the workspace."""

from pathlib import Path

import pandas as pd

from harflow.captures.datasets import read_datasets
from harflow.captures.manifest import listed_files
from harflow.core.errors import InputError
from harflow.core.files import is_empty, write_if_changed
from harflow.evaluation.ground_truth import resolve_fall_labels
from harflow.evaluation.protocols import make_folds
from harflow.workspace import dvc_repo
from harflow.workspace.config import Config
from harflow.workspace.dvc_yaml import dvc_yaml_text
from harflow.workspace.folder import PLACEHOLDER, RAW, Workspace
from harflow.workspace.stages import OUTPUTS


def check_params(config: Config) -> None:
    """Refuse the settings unless a run can start with them."""
    workspace = config.workspace
    with config.plugins.activate():
        config.settings.check_steps()
        for folder in workspace.data_folders(config.settings):
            _check_outputs_are_free(workspace, folder.resolve())


def check_manifest(config: Config) -> None:
    settings = config.settings
    folders = config.workspace.data_folders(settings)
    for folder in folders:
        is_versioned = any(Path(f"{path}.dvc").exists() for path in (folder, folder.parent))
        if is_versioned and not folder.exists():
            raise InputError(f"{folder} is versioned by DVC, and is not here yet. Run `dvc pull`.")
    with config.plugins.activate():
        recordings = read_datasets(folders)
    table = pd.DataFrame(recordings).rename(columns={"name": "recording"})
    make_folds(table, settings.evaluate, settings.seed)
    labels = {label for recording in recordings for label in recording.labels}
    resolve_fall_labels(labels, settings.evaluate.fall_labels)


def set_up(config: Config) -> None:
    """Write params.yaml and dvc.yaml, and make the folder a Git and DVC repository."""
    root = config.workspace.root
    dvc_yaml = dvc_yaml_text(config)
    write_if_changed(config.workspace.params_file, config.params_text.encode())
    write_if_changed(root / "dvc.yaml", dvc_yaml.encode())
    if not (root / RAW).exists() and not (root / f"{RAW}.dvc").exists():
        write_if_changed(root / RAW / PLACEHOLDER, b"")
    if not is_empty(root / RAW):
        (root / RAW / PLACEHOLDER).unlink(missing_ok=True)
    dvc_repo.initialise(root)


def _check_outputs_are_free(workspace: Workspace, captures: Path) -> None:
    """Stages replace their outputs, so none of those may hold anything of the user's."""
    dvc_yaml = workspace.root / "dvc.yaml"
    is_harflows = dvc_yaml.is_file() and "harflow.tasks" in dvc_yaml.read_text(errors="replace")
    folders = {captures, *(file.parent.resolve() for file in listed_files(captures))}
    for output in (workspace.root / name for name in OUTPUTS):
        if any(folder.is_relative_to(output) for folder in folders):
            raise InputError(
                f"There are captures in {output}, which harflow would replace. "
                "Move them, or give another --workspace."
            )
        if output.exists() and not is_harflows:
            raise InputError(
                f"{output} exists, and harflow would replace it. Give an empty --workspace."
            )
