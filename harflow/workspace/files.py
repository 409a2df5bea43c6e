"""Files and folders. A crash leaves the old file or the new one, never half of either."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import file_digest
from pathlib import Path
from typing import IO
from uuid import uuid4


def is_empty(folder: Path) -> bool:
    """Hidden files do not count, and a folder that is absent is empty."""
    return all(entry.name.startswith(".") for entry in folder.glob("*"))


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """A file to write. An unchanged one keeps its date, which spares DVC from hashing it again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        alike = path.is_file() and path.stat().st_size == partial.stat().st_size
        if not (alike and file_sha256(path) == file_sha256(partial)):
            partial.replace(path)
    except OSError as error:
        if error.filename or not error.errno:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def write_if_changed(path: Path, content: bytes) -> None:
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return
    with atomic_write(path) as file:
        file.write(content)
