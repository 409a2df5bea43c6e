"""A Parquet file, which pyarrow opens in a child process."""

from harflow.captures.arrays import contents
from harflow.captures.arrays.child_process import open_variables
from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.files import File


def recognises(file: File) -> bool:
    """The magic is followed by a header in Thrift, and not by more of a word."""
    return file.head.startswith(b"PAR1") and file.head[4:5] < b" "


def read(file: File, options: ReadOptions) -> Capture:
    with open_variables("Parquet", file) as variables:
        return contents.read(variables, file.name, options)
