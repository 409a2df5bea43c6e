"""Open a file's variables in a child process, so that a library's crash or hang ends only that.

Some damaged files crash HDF5 or pyarrow, or hang HDF5. A child serves one file after another, as it
takes longer to start than most files take to read. `child_main.py` is its program.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from harflow.captures.arrays.messages import receive, send
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import CaptureError
from harflow.captures.files import File
from harflow.core.streams import Array

_MIN_TIMEOUT_S = 20
_SLOWEST_BYTES_PER_S = 1e6


class _Child:
    def __init__(self) -> None:
        environment = {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "HDF5_PLUGIN_PRELOAD": "::",  # which stands for no plugins
            "OPENBLAS_NUM_THREADS": "1",
        }
        self.parent_id = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "harflow.captures.arrays.child_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )

    @property
    def is_usable(self) -> bool:
        """A forked process must not talk to the children of its parent."""
        return self.parent_id == os.getpid() and self.process.poll() is None

    def ask(
        self, request: dict[str, Any], payload: bytes | memoryview = b""
    ) -> tuple[dict[str, Any], Array]:
        """Return the answer to a request, and the bytes that come with it."""
        assert self.process.stdin
        assert self.process.stdout
        try:
            send(self.process.stdin, request, payload)
            answer, data = receive(self.process.stdout)
        except (EOFError, OSError, ValueError) as error:
            self.stop()
            raise CaptureError(
                "it is damaged: the library that reads it crashed or hung. Copy it again."
            ) from error
        except BaseException:
            self.stop()
            raise
        if "error" in answer:
            raise CaptureError(answer["error"])
        return answer, data

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:
            pass


_idle: list[_Child] = []


@contextmanager
def open_variables(format_: str, file: File, wanted: str = "") -> Iterator[list[Variable]]:
    """List the variables of an "HDF5" or "Parquet" file. They can be loaded within this block."""
    content = file.buffer()
    timeout_s = _MIN_TIMEOUT_S + file.size / _SLOWEST_BYTES_PER_S
    child = _take_child()

    def fetch(index: int) -> Array:
        answer, data = child.ask({"load": index, "timeout_s": timeout_s})
        return np.asarray(data.view(answer["dtype"]))

    try:
        answer, _ = child.ask({"open": format_, "wanted": wanted, "timeout_s": timeout_s}, content)
        yield [
            Variable(tuple(shape), np.dtype(dtype), partial(fetch, index), tuple(path), *rest)
            for index, (shape, dtype, path, *rest) in enumerate(answer["variables"])
        ]
    finally:
        with suppress(CaptureError):
            child.ask({"close": True, "timeout_s": timeout_s})
            _idle.append(child)


def _take_child() -> _Child:
    with suppress(IndexError):
        while True:
            child = _idle.pop()
            if child.is_usable:
                return child
    return _Child()


@atexit.register
def _stop_idle() -> None:
    for child in _idle:
        if child.is_usable:
            child.stop()
