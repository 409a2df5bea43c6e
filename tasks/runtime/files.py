"""Files and folders. A crash leaves the old file or the new one, never half of either."""

import os
from pathlib import Path


def is_empty(folder: Path) -> bool:
    """Hidden files do not count, and a folder that is absent is empty."""
    return all(entry.name.startswith(".") for entry in folder.glob("*"))


def write_if_changed(path: Path, content: bytes) -> None:
    """An unchanged file keeps its date, which spares DVC from hashing it again."""
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    partial.write_bytes(content)
    partial.replace(path)
