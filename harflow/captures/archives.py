"""The files in a zip or a gzip, unpacked in memory and within limits."""

import gzip
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import PurePosixPath
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from harflow.captures import companions, limits
from harflow.captures.capture import CaptureError
from harflow.captures.files import File

_ZIP_MAGIC = b"PK\x03\x04"
_GZIP_MAGIC = b"\x1f\x8b\x08"
_UNPACK_ADVICE = "Unpack it, and list its files in the manifest."


def recognises(file: File) -> bool:
    return file.head.startswith((_ZIP_MAGIC, _GZIP_MAGIC))


def is_zip_with(file: File, *names: bytes) -> bool:
    """Whether the file is a zip whose directory, at its end, mentions one of these names."""
    if not file.head.startswith(_ZIP_MAGIC):
        return False
    limits.check_size(file.size, limits.MAX_ARCHIVE_BYTES, "it is an archive of", _UNPACK_ADVICE)
    content = file.content()
    directory = content[content.rfind(b"PK\x03\x04") :]
    return any(name in directory for name in names)


def members(file: File) -> list[File]:
    """List an archive's files by their paths in it, without hidden ones and companions."""
    limits.check_size(file.size, limits.MAX_ARCHIVE_BYTES, "it is an archive of", _UNPACK_ADVICE)
    content = file.content()
    if content.startswith(_GZIP_MAGIC):
        size = int.from_bytes(content[-4:], "little")
        limits.check_size(
            size, limits.MAX_ARCHIVE_BYTES, "it is cut off, or unpacks to", _UNPACK_ADVICE
        )
        read_prefix = partial(_read_gzip, content, size)
        return [File(file.name.removesuffix(".gz"), size, read_prefix, file.companions)]

    if content.count(b"PK\x01\x02") > limits.MAX_ARCHIVE_FILES:
        raise CaptureError(
            f"it holds more than the limit of {limits.MAX_ARCHIVE_FILES:,} files. {_UNPACK_ADVICE}"
        )
    with _as_capture_error():
        archive = ZipFile(BytesIO(content))
    entries = archive.infolist()
    if min((entry.header_offset for entry in entries), default=0):
        raise CaptureError("it is damaged, or is two archives joined. Copy it again.")
    unpacked_bytes = sum(entry.file_size for entry in entries)
    limits.check_size(unpacked_bytes, limits.MAX_ARCHIVE_BYTES, "it unpacks to", _UNPACK_ADVICE)
    folders: dict[PurePosixPath, dict[str, File]] = defaultdict(dict)
    for entry in entries:
        path = PurePosixPath(entry.filename.replace("\\", "/"))
        if path.name and not (entry.is_dir() or path.name.startswith(".")):
            folders[path.parent][path.name] = File(
                str(path), entry.file_size, partial(_read_zip_member, archive, entry)
            )
    captures = (capture for files in folders.values() for capture in _with_companions(files))
    return sorted(captures, key=lambda capture: PurePosixPath(capture.name))


def _with_companions(files: dict[str, File]) -> Iterator[File]:
    """Yield the captures among one folder's files, each with its companions."""

    def head_text(name: str) -> str:
        return files[name].head_text

    valid = (name for name in files if companions.is_configuration(name, partial(head_text, name)))
    configurations = companions.ConfigurationIndex(valid)
    for name, file in files.items():
        if not companions.is_companion(name, partial(head_text, name)):
            names = [companions.XETHRU_META_NAME, companions.SENSOR_LOGGER_META_NAME]
            if companions.may_be_raw(name):
                names += configurations.find(name, files.__contains__)
            yield replace(file, companions=tuple(files[name] for name in names if name in files))


def _read_zip_member(archive: ZipFile, entry: ZipInfo, count: int) -> bytes:
    # Python puts no bound on what the other methods unpack to.
    if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or entry.flag_bits & 1:
        raise CaptureError(f"it is encrypted, or packed by an unusual method. {_UNPACK_ADVICE}")
    with _as_capture_error(), archive.open(entry) as member:
        return member.read(count)


def _read_gzip(content: bytes, size: int, count: int) -> bytes:
    with _as_capture_error(), gzip.open(BytesIO(content)) as member:
        unpacked = member.read(count)
        if count == size and member.read(1):
            raise CaptureError(f"it is cut off, or is several archives joined. {_UNPACK_ADVICE}")
        return unpacked


@contextmanager
def _as_capture_error() -> Iterator[None]:
    error_types = BadZipFile, EOFError, OSError, ValueError, RuntimeError, OverflowError
    try:
        yield
    except (*error_types, zlib.error, struct.error) as error:
        raise CaptureError(f"it is a damaged archive ({error}). Copy it again.") from error
