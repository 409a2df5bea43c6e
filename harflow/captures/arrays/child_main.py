"""The program of the child process that opens HDF5 and Parquet files; see `child_process.py`."""

import faulthandler
import os
import sys
from typing import Any

import numpy as np

from harflow.captures import limits
from harflow.captures.arrays import hdf5_nodes, parquet_columns, tree
from harflow.captures.arrays.messages import receive, send
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array

_OPENERS = {"HDF5": hdf5_nodes.open_root, "Parquet": parquet_columns.open_root}


class _OpenFile:
    def __init__(self) -> None:
        self.format = ""
        self.variables: list[Variable] = []

    def answer(self, request: dict[str, Any], content: Array) -> tuple[dict[str, Any], Array]:
        nothing = np.empty(0, np.uint8)
        try:
            if "load" in request:
                values = np.ascontiguousarray(self.variables[request["load"]].load())
                return {"dtype": values.dtype.str}, values.reshape(-1).view(np.uint8)
            self.variables = []
            if "open" in request:
                self.format = request["open"]
                root = _OPENERS[self.format](content.tobytes())
                self.variables = tree.flatten(root, request["wanted"])
            return {"variables": list(map(_describe, self.variables))}, nothing
        except CaptureError as error:
            return {"error": str(error)}, nothing
        except Exception as error:  # The libraries raise nearly every kind for damage.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            message = f"it cannot be read as {self.format} ({cause}). Check that it is whole."
            return {"error": message}, nothing


def _describe(variable: Variable) -> tuple[Any, ...]:
    return variable.shape, variable.dtype.str, variable.path, variable.has_rows, variable.refusal


def _limit_memory() -> None:
    """Bound what a library takes for a size deep in a file, which nothing can check first."""
    if sys.platform == "linux":
        import resource

        limit = limits.MAX_FILE_BYTES + 3 * limits.MAX_ARRAY_BYTES
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or soft > limit:
            resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))


def main() -> None:
    """Answer requests until the parent closes its pipe."""
    _limit_memory()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A library may print.
    file = _OpenFile()
    while True:
        try:
            request, content = receive(sys.stdin.buffer)
        except EOFError:
            return
        # This timer ends the process even while a library holds the interpreter.
        faulthandler.dump_traceback_later(request["timeout_s"], exit=True)
        answer, values = file.answer(request, content)
        faulthandler.cancel_dump_traceback_later()
        send(answers, answer, values.data)


if __name__ == "__main__":
    main()
