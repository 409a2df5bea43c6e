"""Named arrays in every container, each written by a library that harflow does not read it with."""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import hdf5storage
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.io


def _written(write):
    buffer = BytesIO()
    write(buffer)
    return buffer.getvalue()


def _flat(arrays, prefix=""):
    for name, value in arrays.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}/")
        else:
            yield prefix + name, value


def npy(array):
    return _written(lambda file: np.save(file, array))


def npz(**arrays):
    return _written(lambda file: np.savez_compressed(file, **dict(_flat(arrays))))


def mat6(**arrays):
    return _written(lambda file: scipy.io.savemat(file, arrays))


def mat7(**arrays):
    return _written(lambda file: scipy.io.savemat(file, arrays, do_compression=True))


def mat73(**arrays):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "arrays.mat"
        hdf5storage.savemat(str(path), arrays, store_python_metadata=False)
        return path.read_bytes()


def hdf5_by(fill, **options):
    def write(buffer):
        with h5py.File(buffer, "w", **options) as file:
            fill(file)

    return _written(write)


def hdf5(**arrays):
    return hdf5_by(lambda file: file.update(_flat(arrays)))


def parquet(table=None, **columns):
    return _written(lambda file: pq.write_table(table or pa.table(columns), file))


def cells(entries):
    """Make what the writers save as a column of MATLAB cells."""
    column = np.empty((len(entries), 1), object)
    for row, entry in enumerate(entries):
        column[row, 0] = entry
    return column


CONTAINERS = {"npz": npz, "mat6": mat6, "mat7": mat7, "mat73": mat73, "hdf5": hdf5}
FORMATS = {npz: "numpy", mat6: "matlab", mat7: "matlab", mat73: "matlab", hdf5: "hdf5"}
