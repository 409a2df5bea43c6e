"""Running the stages aside, with the workspace's cache but without touching its outputs."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from harflow.workspace import cache_index
from harflow.workspace.captures_folder import captures_folders
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace


def in_scratch(config: Config, simulated_for: Config | None = None) -> Config:
    """Make the stages write to a scratch folder. The user's files get their whole paths.

    Without captures, it takes those that are `simulated_for` other settings, or else its own.
    """
    workspace = config.workspace
    owner = config if workspace.has_captures(config.settings) else simulated_for or config
    settings = config.settings.model_copy(
        update={"data": list(map(str, captures_folders(owner)))}, deep=True
    )
    for model in settings.train.models.values():
        weights = model.weights_folder(workspace.root)
        if weights:
            model.grid["weights"] = [str(weights)]
    scratch = Workspace(workspace.stages_scratch, workspace.home)
    return replace(config, workspace=scratch, settings=settings)


@contextmanager
def scratch_folder(config: Config) -> Iterator[None]:
    """Give the block an empty scratch folder. Afterwards remove it, and prune the cache."""
    workspace = config.workspace
    shutil.rmtree(workspace.stages_scratch, ignore_errors=True)
    try:
        yield
    finally:
        shutil.rmtree(workspace.stages_scratch, ignore_errors=True)
        cache_index.prune(workspace.cache_folder, config.settings.runtime.cache_gb * 1e9)
