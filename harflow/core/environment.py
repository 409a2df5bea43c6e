"""Settings of the whole process. Only harflow's own commands change them for good."""

import atexit
import gc
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_DEFAULTS = {
    # This is health data: nothing in the stack calls home unless the user says so.
    "DO_NOT_TRACK": "1",
    "DVC_NO_ANALYTICS": "1",
    "HF_HUB_DISABLE_TELEMETRY": "1",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # MLflow's own seven tries of a server take four minutes. The flow retries a task as a whole.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    # The stages report their own progress and errors. Prefect's log still reaches its UI.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


def configure_process() -> None:
    """Set up a process that is harflow's own. Prefect and MLflow must not be imported yet."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "ERROR")
    logging.getLogger("mlflow").setLevel(logging.ERROR)
    # The stack's imports and the readers' rows are millions of objects that form no cycles. At its
    # default of 700, the collector spends a third of their time looking for some.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)  # It would search them all again as Python ends, for a second.
    # requests and Prefect hide these themselves, but not reliably while threads import the stack.
    warnings.filterwarnings("ignore", r"SOCKS support|The '\w+' attribute with value")
    # joblib replaces a worker whose memory has grown. No job is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")


@contextmanager
def default_environment() -> Iterator[None]:
    """Turn telemetry off for a while, in a process that is the user's."""
    added = {name: value for name, value in _DEFAULTS.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)
