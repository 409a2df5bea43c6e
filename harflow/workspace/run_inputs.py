"""The start of a run, which fixes the moment that it is of: its settings, code and captures."""

from contextlib import suppress
from dataclasses import replace

from harflow.core.errors import InputError
from harflow.core.runtime_settings import MLFLOW_URI_VARIABLE, NOTIFY_VARIABLE, RuntimeSettings
from harflow.core.secrets import has_secret
from harflow.workspace import run_state
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import PROVISIONAL, Ingested
from harflow.workspace.progress import print_warning
from harflow.workspace.run_state import FileStats, RunResult


class RunInputs:
    """The user's files as they were before the first stage read them.

    DVC is told of that state, so what changes during a run shows in `dvc status` afterwards.
    """

    def __init__(self, config: Config) -> None:
        from harflow.workspace.dvc_lock import PendingLock
        from harflow.workspace.dvc_yaml import user_inputs

        self._config = config
        self._is_recorded = False
        self._stats = run_state.stat_inputs(config.workspace, user_inputs(config))
        self._listed_stats = _stat_listed_files(config)
        self._lock = PendingLock(config)
        self._obstacle: str | None = None
        if not _is_current(config):
            self._obstacle = "The settings or plugins changed as the run began"

    def confirm(self, ingested: Ingested) -> None:
        """Check that `ingest` has read the captures that were hashed. No later stage reads any."""
        if ingested.summary.is_provisional:
            self._obstacle = PROVISIONAL
        elif _stat_listed_files(self._config) != self._listed_stats:
            self._obstacle = "A manifest or a capture changed before all captures were read"

    def record(self) -> bool:
        """Write dvc.lock, and tell whether that could be done. A run does not fail for this."""
        changed = run_state.first_changed(self._stats)
        if changed:
            print_warning(f"{changed} changed during the run. The next run will use the change.")
        obstacle = self._obstacle or self._lock.write(has_changed=bool(changed))
        if obstacle:
            print_warning(
                f"{obstacle}, so DVC has not recorded this run. It will record the next run."
            )
        self._is_recorded = not obstacle
        return self._is_recorded

    def remember(self, result: RunResult) -> None:
        """Let the next run repeat this result, if nothing changes. A server may change unseen."""
        if self._is_recorded and not self._config.settings.runtime.server_uri:
            run_state.save(self._config.workspace, result, self._stats)


def checked_config(workspace: Workspace, params_text: str, has_data: bool = False) -> Config:
    """Resolve a text of params.yaml, and check all that is cheap to. Nothing is written."""
    config = Config.read(workspace, params_text)
    _warn_of_secrets(config.settings.runtime)
    if not _unchanged_run(config):
        from harflow.workspace import initialise

        initialise.check_params(config)
        if has_data or workspace.has_captures(config.settings):
            initialise.check_manifest(config)
    return config


def begin(config: Config) -> tuple[Config, RunInputs | None]:
    """Set up the locked workspace and note its inputs, unless the last run can be repeated."""
    unchanged_run = _unchanged_run(config)
    if unchanged_run:
        return replace(config, unchanged_run=unchanged_run), None
    from harflow.workspace import initialise

    initialise.set_up(config)
    return config, RunInputs(config)


def _unchanged_run(config: Config) -> RunResult | None:
    workspace = config.workspace
    last_run = run_state.load_if_unchanged(workspace)
    if last_run is None or config.settings.runtime.server_uri:
        return None
    return last_run if workspace.params_text() == config.params_text else None


def _is_current(config: Config) -> bool:
    try:
        return Config.read(config.workspace) == config
    except InputError:
        return False


def _stat_listed_files(config: Config) -> FileStats:
    """A manifest that cannot be read lists none."""
    from harflow.captures.manifest import listed_files

    folders = config.workspace.data_folders(config.settings)
    with config.plugins.activate(), suppress(InputError):
        return run_state.stat_all(file for folder in folders for file in listed_files(folder))
    return {}


def _warn_of_secrets(runtime: RuntimeSettings) -> None:
    advice = "and params.yaml belongs in Git. Move it to the environment variable"
    if has_secret(runtime.mlflow_uri or ""):
        print_warning(f"runtime.mlflow_uri holds a secret, {advice} {MLFLOW_URI_VARIABLE}.")
    if runtime.notify:
        print_warning(f"runtime.notify may hold a secret, {advice} {NOTIFY_VARIABLE}.")
