"""A Prefect server for one run, if none is configured. Its history is kept in PREFECT_HOME.

Prefect's own temporary server starts only once Prefect is imported and a flow asks for it. This one
starts with the command, and skips the blocks and the UI, which harflow does not use.
"""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import TemporaryFile
from threading import Thread
from typing import IO

from harflow.core.environment import configure_process


@dataclass(frozen=True)
class TemporaryServer:
    url: str
    process: subprocess.Popen[bytes]
    log: IO[bytes]

    def last_log_line(self) -> str:
        self.log.seek(0)
        return self.log.read().decode(errors="replace").strip().rpartition("\n")[2]


@contextmanager
def start_early() -> Iterator[TemporaryServer | None]:
    """Start the server without waiting for it, and stop it after the block."""
    if os.environ.get("PREFECT_API_URL"):
        yield None
        return
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-P", "-m", __name__, str(port)]
    with (
        TemporaryFile() as log,
        # Leaving this block closes its input, on which it ends. So does a crash of this process.
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
        ) as process,
    ):
        yield TemporaryServer(f"http://127.0.0.1:{port}/api", process, log)


def _stop_when_input_ends() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


def _serve(port: int) -> None:
    Thread(target=_stop_when_input_ends, daemon=True).start()
    configure_process()
    os.environ["PREFECT_UI_ENABLED"] = "false"
    os.environ["PREFECT_API_BLOCKS_REGISTER_ON_START"] = "false"
    from prefect.settings import get_current_settings

    if get_current_settings().api.url:  # A profile names a server.
        return
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True)
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="error", timeout_graceful_shutdown=5)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
