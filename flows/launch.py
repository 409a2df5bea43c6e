"""Starting a run by hand: what can be done while Prefect's server starts is done then."""

from importlib import import_module

from harflow.flows.temporary_server import TemporaryServer
from harflow.workspace import params
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.run_state import RunResult
from harflow.workspace.stages import STAGES


def run_workspace(
    workspace: Workspace, params_text: str, server: TemporaryServer | None, has_data: bool
) -> RunResult:
    """Check these parameters, write them, and run the flow. `has_data` if the user named some."""
    config = None
    if not params.is_unchanged(workspace, params_text):
        from harflow.workspace import initialise

        config = initialise.check_params(workspace, params_text)
        if has_data or workspace.has_captures(config.settings):
            initialise.check_manifest(config)
    with workspace.locked():
        if config:
            initialise.set_up(config, params_text)
            if server:
                _prepare(config)
        from harflow.flows.retrain import retrain
        from harflow.flows.server import connected

        with connected(server):
            return retrain(workspace.root)


def _prepare(config: Config) -> None:
    """Do the stages' work that needs no results: simulation, MLflow's store, and imports."""
    from harflow.tracking.store import connect
    from harflow.workspace.captures_folder import captures_folders

    captures_folders(config)
    if not config.settings.runtime.mlflow_uri:
        connect(config.workspace)
    for name in STAGES:
        import_module(f"harflow.tasks.{name}")
    import_module("skops.io")
