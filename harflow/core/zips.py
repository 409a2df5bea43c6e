"""Zip archives in memory, with the same bytes for the same content."""

from collections.abc import Mapping
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

_MAX_UNPACKED_BYTES = 4_000_000_000


def zip_files(files: Mapping[str, bytes], compress: bool = False) -> bytes:
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(ZipInfo(name), content, ZIP_DEFLATED if compress else ZIP_STORED)
    return buffer.getvalue()


def unzip_files(content: bytes) -> dict[str, bytes]:
    with ZipFile(BytesIO(content)) as archive:
        entries = archive.infolist()
        # Python puts no bound on what the other methods unpack to.
        is_plain = all(entry.compress_type in (ZIP_STORED, ZIP_DEFLATED) for entry in entries)
        if not is_plain or sum(entry.file_size for entry in entries) > _MAX_UNPACKED_BYTES:
            raise ValueError("it unpacks to more than any model does")
        return {entry.filename: archive.read(entry) for entry in entries}
