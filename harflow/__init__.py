"""Recognise activities and falls from Wi-Fi, radar and wearables, scored on unseen people."""

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harflow.captures.single_file import read
    from harflow.core.errors import InputError
    from harflow.core.steps import register
    from harflow.core.streams import Segment, Stream
    from harflow.loading import load_model

__all__ = ["InputError", "Segment", "Stream", "load_model", "read", "register"]

# Imported on first use, so that `harflow --help` does not wait for NumPy.
_HOMES = {
    "InputError": "core.errors",
    "Segment": "core.streams",
    "Stream": "core.streams",
    "load_model": "loading",
    "read": "captures.single_file",
    "register": "core.steps",
}

# This is health data: nothing in the stack calls home unless the user says so.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("DVC_NO_ANALYTICS", "1")
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
# MLflow's own seven tries of a server take four minutes. The flow retries a task as a whole.
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")

# In a checkout, or the copy of one that `dvc exp run --temp` makes, flows/ and tasks/ lie beside
# this package and not in it.
if not Path(__file__).with_name("tasks").is_dir():
    __path__.append(str(Path(__file__).parents[1]))


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harflow' has no attribute {name!r}")
    return getattr(import_module(f"harflow.{_HOMES[name]}"), name)
