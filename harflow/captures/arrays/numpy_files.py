"""NumPy's `.npy` file of one array, and its `.npz` of several."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from harflow.captures import archives
from harflow.captures.arrays import contents, npy, tree
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.core.streams import Array

_PICKLED = (
    "Python objects, which harflow does not unpickle. Save plain arrays of numbers, each under "
    "its name, with numpy.savez."
)


def recognises(file: File) -> bool:
    return file.head.startswith(npy.MAGIC) or archives.is_zip_with(file, b".npy")


def read(file: File, options: ReadOptions) -> Capture:
    if not archives.recognises(file):
        return contents.read(tree.flatten(_variable(file)), file.name, options)
    variables = [
        replace(variable, path=(*member.name.removesuffix(".npy").split("/"), *variable.path))
        for member in archives.members(file)
        if member.name.endswith(".npy")
        for variable in tree.flatten(_variable(member))
    ]
    tree.check_count(len(variables))
    return contents.read(variables, file.name, options)


def _variable(file: File) -> Variable:
    def fetch() -> Array:
        with _as_capture_error():
            return npy.read_values(file, header)

    with _as_capture_error():
        header = npy.read_header(file)
    if header.dtype.hasobject:
        return Variable.refused(_PICKLED)
    if header.data_end > file.size:
        raise CaptureError("it is cut off before the end of its array. Copy it again.")
    if header.data_end < file.size:
        raise CaptureError(
            "it has more data after its array, as when several are saved into one file. Join them, "
            "and save them with one call of numpy.save."
        )
    return Variable(header.shape, header.dtype, fetch)


@contextmanager
def _as_capture_error() -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise CaptureError("it is damaged, or is not a NumPy file. Copy it again.") from error
