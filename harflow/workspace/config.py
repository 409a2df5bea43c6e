"""What every task of a run is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from harflow.core.plugins import Plugins
from harflow.core.settings import Settings
from harflow.workspace.folder import Workspace
from harflow.workspace.run_state import RunResult


@dataclass(frozen=True)
class Config:
    """A run's workspace, settings and plugins, read once at its start.

    `unchanged_run` is the last run's result, if nothing has changed since. Tasks then repeat it.
    """

    workspace: Workspace
    settings: Settings
    plugins: Plugins
    unchanged_run: RunResult | None = None

    @classmethod
    def read(cls, workspace: Workspace, params: Mapping[str, Any] | None = None) -> Self:
        settings = workspace.settings(params)
        return cls(workspace, settings, workspace.plugins(settings))
