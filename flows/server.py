"""Reaching Prefect: the configured server, or else one of our own on loopback."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prefect import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from harflow.core.errors import InputError

_START_S = 180


@contextmanager
def connecting() -> Iterator[None]:
    """A temporary server takes many seconds to start, so other work goes on in the meantime."""
    with ThreadPoolExecutor(1) as pool:
        connection = pool.submit(_connect)
        yield
        connection.result()


def api_url() -> str:
    with get_client(sync_client=True) as client:
        return str(client.api_url)


@contextmanager
def lasting(port: int, log: Path) -> Iterator[str]:
    """The address of a server that keeps schedules, which a temporary one does not."""
    if configured := get_current_settings().api.url:
        _connect()
        yield configured
        return
    url = f"http://127.0.0.1:{port}/api"
    with temporary_settings({PREFECT_API_URL: url}), ExitStack() as stack:
        if _fault():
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
            deadline = time.monotonic() + _START_S
            while _fault():
                if server.poll() is not None or time.monotonic() > deadline:
                    raise InputError(
                        f"Prefect's server did not start; see {log}. Try another --port."
                    )
                time.sleep(0.5)
        yield url


def _fault() -> Exception | None:
    with get_client(sync_client=True) as client:
        return client.api_healthcheck()


def _connect() -> None:
    if fault := _fault():
        raise InputError(
            f"Prefect's server at {get_current_settings().api.url} does not answer: {fault}. "
            "Start it, or unset PREFECT_API_URL to use one of harflow's own."
        )
