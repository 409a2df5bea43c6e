"""Reaching Prefect: the configured server, or else a temporary one on loopback."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from prefect import get_client
from prefect.settings import get_current_settings

from harflow.core.errors import InputError


@contextmanager
def connecting() -> Iterator[None]:
    """A temporary server takes many seconds to start, so other work goes on in the meantime."""
    with ThreadPoolExecutor(1) as pool:
        connection = pool.submit(_connect)
        yield
        connection.result()


def _connect() -> None:
    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise InputError(
                f"Prefect's server at {get_current_settings().api.url} does not answer: {fault}. "
                "Start it, or unset PREFECT_API_URL to use a temporary one."
            )
