"""Reaching Prefect: the configured server, or else one of harflow's own on loopback."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from harflow.core.errors import InputError
from harflow.flows.temporary_server import TemporaryServer

_START_TIMEOUT_S = 180
_POLL_S = 0.1


@contextmanager
def connected(temporary: TemporaryServer | None) -> Iterator[None]:
    """Run the block's flows on the configured server, or else wait for the temporary one."""
    if temporary is None or get_current_settings().api.url:
        _check_configured()
        yield
        return
    with temporary_settings({PREFECT_API_URL: temporary.url}):
        if not _wait_for(temporary.process):
            raise InputError(
                f"Prefect's temporary server did not start: {temporary.last_log_line()} Check "
                "PREFECT_HOME, or name a server in PREFECT_API_URL."
            )
        try:
            yield
        finally:
            # Logs and the tasks' states are sent in the background, and the server ends next.
            APILogWorker.drain_all()
            EventsWorker.drain_all()


@contextmanager
def lasting_server(port: int, log: Path) -> Iterator[str]:
    """Yield the address of a server that keeps schedules, which a temporary one does not."""
    configured = get_current_settings().api.url
    if configured:
        _check_configured()
        yield configured
        return
    url = f"http://127.0.0.1:{port}/api"
    with temporary_settings({PREFECT_API_URL: url}), ExitStack() as stack:
        if _health_error():
            log.parent.mkdir(parents=True, exist_ok=True)
            address = "--host", "127.0.0.1", "--port", str(port)
            server = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-P", "-m", "prefect", "server", "start", *address],
                    env=os.environ | {"PREFECT_UI_API_URL": url},
                    stdout=stack.enter_context(log.open("wb")),
                    stderr=subprocess.STDOUT,
                    # Ctrl-C must not end it before the schedule has been paused.
                    start_new_session=True,
                )
            )
            stack.callback(server.terminate)
            if not _wait_for(server):
                raise InputError(f"Prefect's server did not start; see {log}. Try another --port.")
        yield url


def api_url() -> str:
    with get_client(sync_client=True) as client:
        return str(client.api_url)


def _wait_for(server: subprocess.Popen[bytes]) -> bool:
    """Wait until the server answers. False if it ends first, or takes too long."""
    deadline = time.monotonic() + _START_TIMEOUT_S
    with get_client(sync_client=True) as client:
        while client.api_healthcheck():
            if server.poll() is not None or time.monotonic() > deadline:
                return False
            time.sleep(_POLL_S)
    return True


def _health_error() -> Exception | None:
    with get_client(sync_client=True) as client:
        return client.api_healthcheck()


def _check_configured() -> None:
    error = _health_error()
    if error:
        raise InputError(
            f"Prefect's server at {get_current_settings().api.url} does not answer: {error}. Start "
            "it, or unset PREFECT_API_URL to use a temporary server."
        )
