"""A file on disk or in an archive. Only its head is read until its format is known."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from mmap import ACCESS_READ, mmap
from pathlib import Path
from stat import S_ISREG

from harflow.captures import limits
from harflow.captures.capture import CaptureError
from harflow.captures.companions import (
    SENSOR_LOGGER_META_NAME,
    XETHRU_META_NAME,
    ConfigurationIndex,
    is_companion,
    is_configuration,
    is_sensor_logger_meta,
    may_be_raw,
    previous_part,
)
from harflow.core.text import decode
from harflow.core.warnings import suppress_warnings

_HEAD_BYTES = 200_000
_MIN_MMAP_BYTES = 10_000_000
_DATE_STEP_S = 2  # of the coarsest file system
_SPLIT_ADVICE = "Split it into several recordings."


@dataclass(frozen=True)
class File:
    """A file that is read lazily: `read_prefix(n)` returns its first `n` bytes.

    `companions` are the files beside it that its reader may need.
    """

    name: str
    size: int
    read_prefix: Callable[[int], bytes | memoryview]
    companions: tuple["File", ...] = ()

    @classmethod
    def from_path(cls, path: Path) -> "File":
        return replace(_file_at(path), companions=tuple(map(_file_at, companions(path))))

    @classmethod
    def from_bytes(cls, name: str, content: bytes) -> "File":
        return cls(name, len(content), lambda count: content[:count])

    @cached_property
    def head(self) -> bytes:
        return bytes(self.read_prefix(min(self.size, _HEAD_BYTES)))

    @cached_property
    def head_text(self) -> str:
        """The head as text."""
        with suppress_warnings():
            return decode(self.head)

    def content(self) -> bytes:
        return bytes(self.buffer())

    def buffer(self) -> bytes | memoryview:
        """Return the content without copying it, for a reader that needs no `bytes` methods."""
        limits.check_size(self.size, limits.MAX_FILE_BYTES, "it is", _SPLIT_ADVICE)
        return self.read_prefix(self.size)

    def text(self, code_page: str = "") -> str:
        limits.check_size(self.size, limits.MAX_TEXT_BYTES, "its text is", _SPLIT_ADVICE)
        limits.check_lines(self.head_text)
        text = decode(self.buffer(), code_page)
        limits.check_lines(text)
        return text


def companions(path: Path) -> list[Path]:
    """List the other files that reading this one may open."""
    folder = path.parent
    names = [XETHRU_META_NAME] if (folder / XETHRU_META_NAME).is_file() else []
    if is_sensor_logger_meta(
        SENSOR_LOGGER_META_NAME, partial(_head_text, folder / SENSOR_LOGGER_META_NAME)
    ):
        names.append(SENSOR_LOGGER_META_NAME)
    if may_be_raw(path.name):
        names += _configurations_in(folder).find(
            path.name, lambda name: is_configuration(name, partial(_head_text, folder / name))
        )
        names += filter(None, [previous_part(path.name, lambda name: _size(folder / name))])
    return [folder / name for name in names if name != path.name]


def holds_no_samples(path: Path) -> bool:
    """Whether a file only describes the captures beside it."""
    return is_companion(path.name, partial(_head_text, path))


def _file_at(path: Path) -> File:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError) as error:
        raise CaptureError("it does not exist. Check the path.") from error
    if not S_ISREG(status.st_mode):
        raise CaptureError("it is not a file. Check the path.")
    return File(path.name, status.st_size, partial(_read_prefix, path))


def _head_text(path: Path) -> str:
    try:
        return _file_at(path).head_text
    except (CaptureError, OSError):
        return ""


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _configurations_in(folder: Path) -> ConfigurationIndex:
    """List a folder once for all its captures, unless its date may yet hide a change."""
    try:
        changed_s = folder.stat().st_mtime
        if abs(time.time() - changed_s) < _DATE_STEP_S:
            return _list_configurations.__wrapped__(folder, changed_s)
        return _list_configurations(folder.absolute(), changed_s)
    except OSError:
        return ConfigurationIndex([])


@lru_cache(maxsize=1024)
def _list_configurations(folder: Path, changed_s: float) -> ConfigurationIndex:
    return ConfigurationIndex(entry.name for entry in os.scandir(folder))


def _read_prefix(path: Path, count: int) -> bytes | memoryview:
    """Read the first `count` bytes.

    A large file is memory-mapped, so that it takes no memory beyond the system's own cache.
    """
    try:
        with path.open("rb") as file:
            if count < _MIN_MMAP_BYTES:
                return file.read(count)
            return memoryview(mmap(file.fileno(), 0, access=ACCESS_READ))[:count]
    except OSError as error:
        raise CaptureError(f"it cannot be opened: {error.strerror}. Check the file.") from error
