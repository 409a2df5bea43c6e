"""The data elements of a MAT-file of level 5, after MathWorks' "MAT-File Format"."""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from harflow.captures.arrays.variables import check_bytes
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array

MATRIX, COMPRESSED, UTF8 = 14, 15, 16
_DAMAGED = "it is a damaged MATLAB file, or is cut off. Copy it again."
_TAG_BYTES = 8
_HEAD_BYTES = 1024  # enough for an array's flags, shape and name
_MAX_PACKED_HEAD_BYTES = 2**16
_BYTES_PER_PARSED_ELEMENT = 500
_MAX_AXES = 30
_DTYPE_BY_TYPE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DTYPE_BY_TYPE |= {12: "i8", 13: "u8", UTF8: "u1", 17: "u2", 18: "u4"}


class Element(NamedTuple):
    """An element's type and bytes, and the byte order of its file."""

    type: int
    data: memoryview
    order: str

    def parts(self, may_be_cut: bool = False) -> Iterator["Element"]:
        """Yield the elements inside this one."""
        start = 0
        while start + _TAG_BYTES <= len(self.data):
            type_, size = struct.unpack_from(f"{self.order}II", self.data, start)
            start += _TAG_BYTES
            if type_ >> 16:  # Up to four bytes lie in the tag itself.
                yield Element(
                    type_ & 0xFFFF, self.data[start - 4 : start][: type_ >> 16], self.order
                )
                continue
            require(may_be_cut or start + size <= len(self.data))
            yield Element(type_, self.data[start : start + size], self.order)
            start += size + (0 if type_ == COMPRESSED else -size % 8)

    def numbers(self) -> Array:
        require(self.type in _DTYPE_BY_TYPE)
        dtype = np.dtype(self.order + _DTYPE_BY_TYPE[self.type])
        require(len(self.data) % dtype.itemsize == 0)
        return np.frombuffer(self.data, dtype)

    def integers(self) -> tuple[int, ...]:
        """Read a few 32-bit integers, such as a shape."""
        require(self.type in (5, 6) and len(self.data) in range(4, 4 * _MAX_AXES, 4))
        return struct.unpack(f"{self.order}{len(self.data) // 4}i", self.data)

    def unpack_head(self) -> "Element":
        """Return the start of the element that this compressed one holds."""
        return next(self._replace(data=self._inflate_head()).parts(may_be_cut=True))

    def unpacked_size(self) -> int:
        return _TAG_BYTES + int(struct.unpack_from(f"{self.order}II", self._inflate_head())[1])

    def unpack(self) -> "Element":
        """Return the element that this compressed one holds, if its checksum is right."""
        data, is_whole = _inflate(self.data, self.unpacked_size() + _TAG_BYTES)
        require(is_whole)
        return next(self._replace(data=data).parts())

    def _inflate_head(self) -> memoryview:
        return _inflate(self.data[:_MAX_PACKED_HEAD_BYTES], _HEAD_BYTES)[0]


def require(condition: bool) -> None:
    if not condition:
        raise CaptureError(_DAMAGED)


def take(elements: Iterator[Element]) -> Element:
    for element in elements:
        return element
    raise CaptureError(_DAMAGED)


def take_all(elements: Iterator[Element], count: int) -> list[Element]:
    """Take the rest of the elements, which must be so many."""
    check_bytes(count * _BYTES_PER_PARSED_ELEMENT)
    taken = list(islice(elements, count + 1))
    require(len(taken) == count)
    return taken


def _inflate(packed: memoryview, max_bytes: int) -> tuple[memoryview, bool]:
    """Return the first bytes of a zlib stream, and whether they are all of it."""
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(packed, max_bytes)
    except zlib.error as error:
        raise CaptureError(_DAMAGED) from error
    require(len(data) >= _TAG_BYTES)
    return memoryview(data), inflater.eof
