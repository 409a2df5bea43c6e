"""A file on disk or in an archive. Only its head is read until its format is known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from mmap import ACCESS_READ, mmap
from pathlib import Path

from harflow.captures import limits
from harflow.captures.capture import CaptureError
from harflow.core.text import decode
from harflow.core.warnings import suppress_warnings

# XeThru's software keeps the duration of a recording in a second file.
COMPANION = "xethru_recording_meta.dat"
_HEAD_BYTES = 200_000
_MAPPED_BYTES = 10_000_000
_SPLIT = "Split it into several recordings."


@dataclass(frozen=True)
class File:
    """`first` gives that many of its bytes, and `companion` is what lies beside it, if anything."""

    name: str
    size: int
    first: Callable[[int], bytes | memoryview]
    companion: "File | None" = None

    @classmethod
    def at(cls, path: Path) -> "File":
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise CaptureError(f"it {cause}. Check the path.")
        companion = next(map(cls.at, companions(path)), None)
        return cls(path.name, path.stat().st_size, partial(_first, path), companion)

    @classmethod
    def of(cls, name: str, content: bytes) -> "File":
        return cls(name, len(content), lambda count: content[:count])

    @cached_property
    def head(self) -> bytes:
        return bytes(self.first(min(self.size, _HEAD_BYTES)))

    @cached_property
    def opening(self) -> str:
        """The head as text."""
        with suppress_warnings():
            return decode(self.head)

    def content(self) -> bytes:
        return bytes(self.buffer())

    def buffer(self) -> bytes | memoryview:
        """The content without a copy, for a reader that needs no methods of `bytes`."""
        limits.check_size(self.size, limits.FILE_BYTES, "it is", _SPLIT)
        return self.first(self.size)

    def text(self, code_page: str = "") -> str:
        limits.check_size(self.size, limits.TEXT_BYTES, "its text is", _SPLIT)
        limits.check_lines(self.opening)
        text = decode(self.content(), code_page)
        limits.check_lines(text)
        return text


def companions(path: Path) -> list[Path]:
    """The other files that reading this one may open."""
    other = path.with_name(COMPANION)
    return [other] if other != path and other.is_file() else []


def _first(path: Path, count: int) -> bytes | memoryview:
    """A large file is mapped, so that it takes no memory beside the system's own cache."""
    try:
        with path.open("rb") as file:
            if count < _MAPPED_BYTES:
                return file.read(count)
            return memoryview(mmap(file.fileno(), 0, access=ACCESS_READ))[:count]
    except OSError as error:
        raise CaptureError(f"it cannot be opened: {error.strerror}. Check the file.") from error
