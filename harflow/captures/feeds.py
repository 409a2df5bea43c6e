"""Where the bytes of a capture come from while it is being made: a growing file, or a pipe."""

import os
from contextlib import suppress
from pathlib import Path
from threading import Condition, Thread

from harflow.core.errors import InputError

MAX_CHUNK_BYTES = 2**21


class GrowingFile:
    has_ended = False

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path} is not a file. Start the capture first.")
        self.path = path
        self.name = str(path)
        self._position = 0

    def read(self) -> bytes:
        """Return the next bytes, or none if there are none yet."""
        with self.path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self._position:
                raise InputError(
                    f"{self.path} has become shorter. Start watching again to follow the new "
                    "capture."
                )
            file.seek(self._position)
            chunk = file.read(MAX_CHUNK_BYTES)
        self._position += len(chunk)
        return chunk


class Pipe:
    """A thread takes what arrives, so that a device is not kept waiting while a model works."""

    name = "stdin"

    def __init__(self, descriptor: int) -> None:
        self.has_ended = False
        self._is_closed = False
        self._waiting = bytearray()
        self._has_room = Condition()
        Thread(target=self._receive, args=[descriptor], daemon=True).start()

    def read(self) -> bytes:
        """Return the next bytes, or none if there are none yet."""
        with self._has_room:
            chunk = bytes(self._waiting)
            self._waiting.clear()
            self.has_ended = self._is_closed
            self._has_room.notify()
        return chunk

    def _receive(self, descriptor: int) -> None:
        with suppress(OSError):  # A serial port that is unplugged ends so.
            while chunk := os.read(descriptor, 2**16):
                with self._has_room:
                    self._has_room.wait_for(lambda: len(self._waiting) < MAX_CHUNK_BYTES)
                    self._waiting += chunk
        self._is_closed = True


Feed = GrowingFile | Pipe
