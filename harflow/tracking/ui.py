"""MLflow's own pages for a workspace."""

import os
import subprocess
import sys
from typing import NoReturn

from harflow.core.errors import InputError
from harflow.core.secrets import mask_address
from harflow.tracking.store import connect, has_store
from harflow.workspace.folder import Workspace


def serve_ui(workspace: Workspace, port: int) -> NoReturn:
    """Become MLflow's server, on loopback only."""
    if not has_store(workspace, workspace.operational_settings()):
        raise InputError(
            f"{workspace.root} has no runs to show. Start one with `harflow run`, or name another "
            "--workspace."
        )
    store = connect(workspace)
    page = f"#/experiments/{store.experiment_id}/runs?workflowType=machine_learning"
    if store.uri.startswith("http"):
        print(f"MLflow: {mask_address(store.uri).rstrip('/')}/{page}")
        sys.exit(0)
    print(f"MLflow: http://127.0.0.1:{port}/{page}", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.chdir(workspace.home)
    address = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    # Other users of the machine can see a command's arguments, and the address may hold a secret.
    os.environ["MLFLOW_BACKEND_STORE_URI"] = store.uri
    command = [sys.executable, "-P", "-m", "mlflow", "server", *address]
    if sys.platform == "win32":  # There a process cannot take another's place.
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
