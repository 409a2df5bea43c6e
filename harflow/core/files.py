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
    """Write a file whole or not at all. If unchanged it keeps its date, so DVC skips it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid4().hex}.partial")
    try:
        with temporary.open("wb") as file:
            yield file
        same_size = path.is_file() and path.stat().st_size == temporary.stat().st_size
        if not (same_size and file_sha256(path) == file_sha256(temporary)):
            temporary.replace(path)
    except OSError as error:
        if error.filename or not error.errno:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_if_changed(path: Path, content: bytes) -> None:
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return
    with atomic_write(path) as file:
        file.write(content)
