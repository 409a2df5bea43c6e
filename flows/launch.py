"""Starting a run by hand: what can be done while Prefect's server starts is done then."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from harflow.flows.notices import RunNotices
from harflow.flows.private import Private
from harflow.flows.temporary_server import TemporaryServer
from harflow.workspace import params
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.run_inputs import begin, checked_config
from harflow.workspace.run_state import RunResult
from harflow.workspace.stages import STAGES


def run_workspace(
    workspace: Workspace,
    data: Sequence[Path] = (),
    recipe: str | None = None,
    assignments: Sequence[str] = (),
    server: TemporaryServer | None = None,
) -> tuple[Config, RunResult]:
    """Check these changes to params.yaml, write them, and run the flow."""
    with RunNotices(workspace) as notices:
        params_text = params.apply_changes(workspace, data, recipe, assignments)
        notices.read_urls(params_text)
        config = checked_config(workspace, params_text, has_data=bool(data))
        with workspace.locked():
            config, inputs = begin(config)
            if inputs and server:
                _prepare(config)
            from harflow.flows.retrain import Run, retrain
            from harflow.flows.server import connected

            with connected(server):
                result = retrain(workspace.root, Private(Run(config, inputs)))
        notices.decided(result.promoted)
    return config, result


def _prepare(config: Config) -> None:
    """Do the stages' work that needs no results: simulation, MLflow's store, and imports."""
    from harflow.tracking.store import connect
    from harflow.workspace.captures_folder import captures_folders

    captures_folders(config)
    if not config.settings.runtime.server_uri:
        connect(config.workspace, config.settings)
    for name in STAGES:
        import_module(f"harflow.tasks.{name}")
    import_module("skops.io")
