"""MLflow's own pages for a workspace."""

import os
import sys
from typing import NoReturn

from harflow.core.errors import InputError
from harflow.tracking.database import has_store
from harflow.tracking.store import connect
from harflow.workspace.folder import Workspace


def serve_ui(workspace: Workspace, port: int) -> NoReturn:
    """Become MLflow's server, on loopback only."""
    if not has_store(workspace):
        raise InputError(
            f"{workspace.root} has no runs to show. Start one with `harflow run`, or name another "
            "--workspace."
        )
    store = connect(workspace)
    page = f"#/experiments/{store.experiment_id}/runs?workflowType=machine_learning"
    if store.uri.startswith("http"):
        print(f"MLflow: {store.uri.rstrip('/')}/{page}")
        sys.exit(0)
    print(f"MLflow: http://127.0.0.1:{port}/{page}", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.chdir(workspace.home)
    address = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command = ["mlflow", "server", "--backend-store-uri", store.uri, *address]
    os.execv(sys.executable, [sys.executable, "-P", "-m", *command])
