"""A file on disk or in an archive. Only its head is read until its format is known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from mmap import ACCESS_READ, mmap
from pathlib import Path
from stat import S_ISREG

from harflow.captures import limits
from harflow.captures.capture import CaptureError
from harflow.core.text import decode
from harflow.core.warnings import suppress_warnings

# XeThru's software keeps the duration of a recording in a second file.
XETHRU_META_NAME = "xethru_recording_meta.dat"
_HEAD_BYTES = 200_000
_MIN_MMAP_BYTES = 10_000_000
_SPLIT_ADVICE = "Split it into several recordings."


@dataclass(frozen=True)
class File:
    """A file that is read lazily: `read_prefix(n)` returns its first `n` bytes.

    `companion` is the `XETHRU_META_NAME` file beside it, if there is one.
    """

    name: str
    size: int
    read_prefix: Callable[[int], bytes | memoryview]
    companion: "File | None" = None

    @classmethod
    def from_path(cls, path: Path) -> "File":
        try:
            status = path.stat()
        except (FileNotFoundError, NotADirectoryError) as error:
            raise CaptureError("it does not exist. Check the path.") from error
        if not S_ISREG(status.st_mode):
            raise CaptureError("it is not a file. Check the path.")
        companion = next(map(cls.from_path, companions(path)), None)
        return cls(path.name, status.st_size, partial(_read_prefix, path), companion)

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
    companion = path.with_name(XETHRU_META_NAME)
    return [companion] if companion != path and companion.is_file() else []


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
