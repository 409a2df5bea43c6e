"""What every task of a run is given."""

from dataclasses import dataclass, field
from typing import Self

from harflow.core.plugins import Plugins
from harflow.core.settings import Settings
from harflow.core.validation import parse_settings
from harflow.recipes import resolve
from harflow.workspace.folder import Workspace
from harflow.workspace.run_state import RunResult


@dataclass(frozen=True)
class Config:
    """A run's workspace, settings and plugins, read once at its start.

    `defaults` are the settings of the recipe alone. `unchanged_run` is the last run's
    result, if nothing has changed since. Tasks then repeat it.
    """

    workspace: Workspace
    params_text: str = field(repr=False)
    settings: Settings
    defaults: Settings
    plugins: Plugins
    unchanged_run: RunResult | None = None

    @classmethod
    def read(cls, workspace: Workspace, params_text: str | None = None) -> Self:
        """Resolve this text of params.yaml, or else the file's."""
        text = workspace.params_text() if params_text is None else params_text
        settings = resolve(parse_settings(text, str(workspace.params_file)), workspace.root)
        defaults = resolve({"recipe": settings.recipe}, workspace.root)
        return cls(workspace, text, settings, defaults, workspace.plugins(settings))
