"""MATLAB's `.mat`: a format of its own up to version 7, and HDF5 in version 7.3."""

import numpy as np

from harflow.captures.arrays import contents, hdf5, mat5, tree
from harflow.captures.arrays.notation import parse_request
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File

# The version and the byte order end the header.
_LEVEL_5 = b"\0\1IM", b"\1\0MI"
_HDF5 = b"\0\2IM", b"\2\0MI"


def recognises(file: File) -> bool:
    return file.head[124:128] in _LEVEL_5 + _HDF5 and file.head[:4].isascii()


def read(file: File, options: ReadOptions) -> Capture:
    if file.head[124:128] in _HDF5:
        return hdf5.read(file, options)
    if not recognises(file):
        raise CaptureError("it is not a MATLAB file of version 5 or later. Save it again with -v7.")
    wanted = parse_request(options.variable).name
    with np.errstate(all="ignore"):
        variables = tree.flatten(mat5.open_root(file.buffer()), wanted)
    return contents.read(variables, file.name, options)
