"""The files in a zip or a gzip, unpacked in memory and within limits."""

import gzip
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import PurePosixPath
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from harflow.captures import limits
from harflow.captures.capture import CaptureError
from harflow.captures.files import COMPANION, File

_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b\x08"
_UNPACK = "Unpack it, and list its files in the manifest."


def recognises(file: File) -> bool:
    return file.head.startswith((_ZIP, _GZIP))


def is_zip_with(file: File, *names: bytes) -> bool:
    """Whether it is a zip that mentions one of these names in its list of files, at its end."""
    if not file.head.startswith(_ZIP):
        return False
    limits.check_size(file.size, limits.ARCHIVE_BYTES, "it is an archive of", _UNPACK)
    content = file.content()
    listed = content[content.rfind(b"PK\x03\x04") :]
    return any(name in listed for name in names)


def members(file: File) -> list[File]:
    """Its files under their paths in it, without those that an operating system adds."""
    limits.check_size(file.size, limits.ARCHIVE_BYTES, "it is an archive of", _UNPACK)
    content = file.content()
    if content.startswith(_GZIP):
        size = int.from_bytes(content[-4:], "little")
        limits.check_size(size, limits.ARCHIVE_BYTES, "it is cut off, or unpacks to", _UNPACK)
        return [File(file.name.removesuffix(".gz"), size, partial(_from_gzip, content, size))]

    if content.count(b"PK\x01\x02") > limits.ARCHIVE_FILES:
        raise CaptureError(f"it holds over the limit of {limits.ARCHIVE_FILES:,} files. {_UNPACK}")
    with _unpacking():
        archive = ZipFile(BytesIO(content))
    entries = archive.infolist()
    if min((entry.header_offset for entry in entries), default=0):
        raise CaptureError("it is damaged, or is two archives joined. Copy it again.")
    total = sum(entry.file_size for entry in entries)
    limits.check_size(total, limits.ARCHIVE_BYTES, "it unpacks to", _UNPACK)
    files = {
        path: File(str(path), entry.file_size, partial(_from_zip, archive, entry))
        for entry in entries
        if (path := PurePosixPath(entry.filename.replace("\\", "/"))).name
        and not (entry.is_dir() or path.name.startswith("."))
    }
    return [
        replace(member, companion=files.get(path.with_name(COMPANION)))
        for path, member in sorted(files.items())
    ]


def _from_zip(archive: ZipFile, entry: ZipInfo, count: int) -> bytes:
    # Python puts no bound on what the other methods unpack to.
    if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or entry.flag_bits & 1:
        raise CaptureError(f"it is encrypted, or packed by an unusual method. {_UNPACK}")
    with _unpacking(), archive.open(entry) as member:
        return member.read(count)


def _from_gzip(content: bytes, size: int, count: int) -> bytes:
    with _unpacking(), gzip.open(BytesIO(content)) as member:
        unpacked = member.read(count)
        if count == size and member.read(1):
            raise CaptureError(f"it is cut off, or is several archives joined. {_UNPACK}")
        return unpacked


@contextmanager
def _unpacking() -> Iterator[None]:
    faults = BadZipFile, EOFError, OSError, ValueError, RuntimeError, OverflowError
    try:
        yield
    except (*faults, zlib.error, struct.error) as error:
        raise CaptureError(f"it is a damaged archive ({error}). Copy it again.") from error
