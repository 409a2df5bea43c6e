"""An HDF5 file, which h5py opens in a child process."""

from importlib.util import find_spec

from harflow.captures.arrays import contents
from harflow.captures.arrays.child_process import open_variables
from harflow.captures.arrays.notation import parse_request
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.core.errors import missing_extra

_MAGIC = b"\x89HDF\r\n\x1a\n"
_MAGIC_OFFSETS = 0, *(2**power for power in range(9, 18))  # A block of the user's may come first.


def recognises(file: File) -> bool:
    return any(file.head.startswith(_MAGIC, offset) for offset in _MAGIC_OFFSETS)


def read(file: File, options: ReadOptions) -> Capture:
    if not find_spec("h5py"):
        raise CaptureError(str(missing_extra("it is stored as HDF5, and needs h5py", "hdf5")))
    wanted = parse_request(options.variable).name
    with open_variables("HDF5", file, wanted) as variables:
        return contents.read(variables, file.name, options)
