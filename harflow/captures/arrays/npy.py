"""One array in NumPy's `.npy` format.

Unlike `numpy.load`, this unpickles nothing, and allocates nothing by the shape that a file claims.
"""

import math
import warnings
from io import BytesIO
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from harflow.captures.files import File
from harflow.core.streams import Array

MAGIC = npy.MAGIC_PREFIX


class Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran_order: bool
    dtype: np.dtype[Any]
    data_start: int

    @property
    def data_end(self) -> int:
        return self.data_start + math.prod(self.shape) * self.dtype.itemsize


def read_header(file: File) -> Header:
    """Read what a file says of its array, or raise a `ValueError`."""
    content = BytesIO(file.head)
    version = npy.read_magic(content)
    read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    try:
        # NumPy remarks on headers from Python 2, and Python on the escapes in damaged ones.
        with warnings.catch_warnings(action="ignore"):
            shape, is_fortran_order, dtype = read(content, max_header_size=len(file.head))
    except (TokenError, SyntaxError, TypeError, LookupError, RecursionError, MemoryError) as error:
        raise ValueError(error) from error
    if min(shape, default=0) < 0 or dtype.shape or not dtype.itemsize:
        raise ValueError(f"there is no array of {dtype} with the shape {shape}")
    if version == (3, 0) and dtype.names:
        dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    return Header(shape, is_fortran_order, dtype, content.tell())


def read_values(file: File, header: Header) -> Array:
    """Return a view of the file's array, or raise a `ValueError`."""
    if header.data_end > file.size:
        raise ValueError("buffer is smaller than requested size")
    values = np.frombuffer(file.buffer(), header.dtype, math.prod(header.shape), header.data_start)
    return values.reshape(header.shape, order="F" if header.is_fortran_order else "C")
