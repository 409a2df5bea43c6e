"""Messages between a process and its child: a line of JSON, then plain bytes. None is pickled."""

import json
from typing import IO, Any

import numpy as np

from harflow.core.streams import Array

_BLOCK_BYTES = 2**20


def send(pipe: IO[bytes], message: dict[str, Any], payload: bytes | memoryview = b"") -> None:
    pipe.write(json.dumps([message, len(payload)]).encode() + b"\n")
    pipe.write(payload)
    pipe.flush()


def receive(pipe: IO[bytes]) -> tuple[dict[str, Any], Array]:
    """Return a message and its bytes, or raise `EOFError` if the other process has ended."""
    line = pipe.readline()
    if not line:
        raise EOFError
    message, size = json.loads(line)
    payload = np.empty(size, np.uint8)
    for start in range(0, size, _BLOCK_BYTES):
        block = payload[start : start + _BLOCK_BYTES]
        data = pipe.read(len(block))
        if len(data) < len(block):
            raise EOFError
        block.data[:] = data
    return message, payload
