"""The variables of a MAT-file of level 5, which MATLAB saves unless it is told `-v7.3`.

SciPy's reader trusts the sizes and type codes in a file, so a damaged one can crash the
interpreter.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from harflow.captures.arrays.mat_classes import OBJECT, SPARSE, cell_array, char_array
from harflow.captures.arrays.mat_elements import (
    COMPRESSED,
    MATRIX,
    UTF8,
    Element,
    require,
    take,
    take_all,
)
from harflow.captures.arrays.tree import EMPTY, Group, Node, check_count, check_depth
from harflow.captures.arrays.variables import Variable, check_bytes
from harflow.core.streams import Array

_HEADER_BYTES = 128
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_DTYPE_BY_CLASS = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))


class _Matrix(NamedTuple):
    """The head of an array, and the elements that follow it."""

    flags: int
    shape: tuple[int, ...]
    name: str
    rest: Iterator[Element]


def open_root(content: bytes | memoryview) -> Group:
    """Return the file's variables by name. One of numbers is unpacked only when it is loaded."""
    order = ">" if content[126:128] == b"MI" else "<"
    body = Element(0, memoryview(content)[_HEADER_BYTES:], order)
    members = {}
    unpacked_bytes = 0

    def unpack(element: Element) -> Element:
        nonlocal unpacked_bytes
        if element.type != COMPRESSED:
            return element
        unpacked_bytes += element.unpacked_size()
        check_bytes(unpacked_bytes)
        return element.unpack()

    for count, element in enumerate(body.parts()):
        check_count(count)
        head = _matrix(element.unpack_head() if element.type == COMPRESSED else element)
        # The one without a name holds the insides of objects.
        if head.name:
            members[head.name] = partial(_node, head, partial(unpack, element), 0)
    return members


def _matrix(element: Element) -> _Matrix:
    require(element.type == MATRIX)
    parts = element.parts()
    flags = take(parts).integers()[0]
    shape = () if flags & 0xFF == _OPAQUE else take(parts).integers()
    require(min(shape, default=0) >= 0)
    return _Matrix(flags, shape, bytes(take(parts).data).decode(errors="replace"), parts)


def _member(element: Element, depth: int) -> Node:
    check_depth(depth)
    return _node(_matrix(element), lambda: element, depth) if element.data else EMPTY


def _node(head: _Matrix, whole: Callable[[], Element], depth: int) -> Node:
    class_ = head.flags & 0xFF
    if not math.prod(head.shape):
        return EMPTY
    if class_ in _DTYPE_BY_CLASS:
        stated = np.dtype(bool if head.flags & _IS_LOGICAL else _DTYPE_BY_CLASS[class_])
        dtype = np.result_type(stated, np.complex64) if head.flags & _IS_COMPLEX else stated
        return Variable(head.shape, dtype, lambda: _numbers(_matrix(whole()), dtype))
    if class_ == _CHAR:
        return _text(_matrix(whole()))
    if class_ == _CELL:
        cells = take_all(_matrix(whole()).rest, math.prod(head.shape))
        return cell_array([_member(cell, depth + 1) for cell in cells], head.shape)
    if class_ == _STRUCT:
        return cell_array(_records(_matrix(whole()), depth), head.shape)
    return SPARSE if class_ == _SPARSE else OBJECT


def _numbers(matrix: _Matrix, dtype: np.dtype[Any]) -> Array:
    """Widen the values to their class: whole numbers are stored in the smallest type that fits."""
    parts = [part.numbers() for part in take_all(matrix.rest, 2 if dtype.kind == "c" else 1)]
    require(all(len(part) == math.prod(matrix.shape) for part in parts))
    values = parts[0].astype(dtype, copy=False)
    if dtype.kind == "c":
        values.imag = parts[1]
    return values.reshape(matrix.shape, order="F")


def _text(matrix: _Matrix) -> Variable:
    element = take(matrix.rest)
    codes = element.numbers()
    if element.type == UTF8:
        codes = np.frombuffer(codes.tobytes().decode(errors="replace").encode("utf-32-le"), "<u4")
    # Writers differ in whether the shape counts bytes or characters.
    rows = matrix.shape[0] if len(codes) == math.prod(matrix.shape) else 1
    return char_array(codes.reshape((rows, -1), order="F")) if len(codes) else EMPTY


def _records(matrix: _Matrix, depth: int) -> list[Node]:
    width = take(matrix.rest).integers()[0]
    packed_names = bytes(take(matrix.rest).data)
    if not packed_names:
        return []
    require(width > 0)
    check_count(len(packed_names) // width)
    names = [
        packed_names[start : start + width].partition(b"\0")[0].decode(errors="replace")
        for start in range(0, len(packed_names), width)
    ]
    fields = iter(take_all(matrix.rest, len(names) * math.prod(matrix.shape)))
    return [
        {name: partial(_member, next(fields), depth + 1) for name in names}
        for _ in range(math.prod(matrix.shape))
    ]
