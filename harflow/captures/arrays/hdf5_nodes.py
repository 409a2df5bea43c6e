"""The groups and datasets of an HDF5 file, and what MATLAB means by them.

Nothing here makes HDF5 open another file or load a plugin.
"""

import math
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np

from harflow.captures.arrays.mat_classes import OBJECT, SPARSE, cell_array, char_array
from harflow.captures.arrays.tree import EMPTY, Group, Node
from harflow.captures.arrays.variables import Variable, check_bytes, text_array
from harflow.core.streams import Array

if TYPE_CHECKING:
    from h5py import Dataset, HLObject
    from h5py import Group as Hdf5Group

_PANDAS = Variable.refused(
    "a table that pandas saved, parts of which are pickled. Save it with DataFrame.to_parquet."
)
_ELSEWHERE = Variable.refused(
    "a link, or values kept in another file, which harflow does not follow. Give the file and the "
    "variable that hold the values."
)
_PLUGIN = Variable.refused(
    "values packed by a plugin, which harflow does not load. Save them with gzip, or unpacked."
)
_UNWRITTEN = Variable.refused("a dataset that was not written to its end. Save it again.")
_NO_ARRAY = Variable.refused(
    "something other than a plain array. Save the samples as an array of numbers."
)
# deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset and LZF
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_COMPLEX_FIELDS = ("real", "imag"), ("re", "im"), ("r", "i")
_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical", "canonical empty")


def open_root(content: bytes) -> Node:
    import h5py

    return _node(h5py.File(BytesIO(content), "r"))


def _node(item: "HLObject") -> Node:
    import h5py

    matlab_class = _text(item.attrs.get("MATLAB_class", ""))
    if isinstance(item, h5py.Group):
        return _matlab_struct(item, matlab_class) if matlab_class else _group(item)
    if not isinstance(item, h5py.Dataset):
        return EMPTY
    refused = _refusal(item)
    return refused or (_matlab_array(item, matlab_class) if matlab_class else _dataset(item))


def _member(group: "Hdf5Group", name: str) -> Node:
    return _node(group[name]) if _is_own(group, name) else _ELSEWHERE


def _is_own(group: "Hdf5Group", name: str) -> bool:
    """Whether a member is no link. Even a link within the file can lead on to another."""
    import h5py

    return "/" not in name and isinstance(group.get(name, getlink=True), h5py.HardLink)


def _members(group: "Hdf5Group") -> dict[str, Callable[[], Node]]:
    """MATLAB keeps the insides of cells and objects under names that start with #."""
    return {name: partial(_member, group, name) for name in group if not name.startswith("#")}


def _group(group: "Hdf5Group") -> Node:
    if "pandas_type" in group.attrs:
        return _PANDAS
    attributes: Group = {
        name: partial(Variable.of, values) for name, values in _attributes(group).items()
    }
    return {**attributes, **_members(group)}


def _refusal(dataset: "Dataset") -> Variable | None:
    """Check where a dataset's values are. Asking for its shape may already open other files."""
    import h5py

    storage = dataset.id.get_create_plist()
    if storage.get_layout() == h5py.h5d.VIRTUAL or storage.get_external_count():
        return _ELSEWHERE
    filters = {storage.get_filter(index)[0] for index in range(storage.get_nfilters())}
    if not filters <= _BUILT_IN_FILTERS:
        return _PLUGIN
    if not dataset.size:
        return EMPTY
    if storage.get_layout() != h5py.h5d.CHUNKED:
        return None if dataset.id.get_storage_size() else _UNWRITTEN
    counts = (-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    return _UNWRITTEN if dataset.id.get_num_chunks() < math.prod(counts) else None


def _dataset(dataset: "Dataset") -> Variable:
    import h5py

    attributes = _attributes(dataset)
    dtype: np.dtype[Any]
    if h5py.check_string_dtype(dataset.dtype):
        dtype, fetch = np.dtype(str), lambda: _texts(dataset[...])
    elif dataset.dtype.hasobject or dataset.dtype.shape:
        return _NO_ARRAY
    elif {"scale_factor", "add_offset"} & set(attributes):
        dtype, fetch = np.dtype(float), lambda: _unpacked(dataset[...], attributes)
    else:
        dtype, fetch = _value_dtype(dataset.dtype), lambda: _values(dataset)
    return Variable(dataset.shape, dtype, fetch, attributes=attributes)


def _value_dtype(stored: np.dtype[Any]) -> np.dtype[Any]:
    """A compound of a real and an imaginary part is a complex number."""
    return np.result_type(stored[0], np.complex64) if stored.names in _COMPLEX_FIELDS else stored


def _values(dataset: "Dataset") -> Array:
    stored: Array = dataset[...]
    if stored.dtype.names not in _COMPLEX_FIELDS:
        return stored
    real, imaginary = stored.dtype.names
    values = stored[real].astype(_value_dtype(stored.dtype))
    values.imag = stored[imaginary]
    return values


def _unpacked(counts: Array, attributes: dict[str, Array]) -> Array:
    """Scale counts to their unit, as netCDF's conventions say."""
    values = counts * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)
    return np.where(counts == attributes.get("_FillValue", np.nan), np.nan, values).astype(float)


def _attributes(item: "HLObject") -> dict[str, Array]:
    """Read the attributes that are one number or are text, as a rate and a unit are."""
    import h5py

    attributes = {}
    for name in item.attrs:
        stored = item.attrs.get_id(name)
        if stored.shape is None:
            continue
        if h5py.check_string_dtype(stored.dtype):
            attributes[name] = _texts(np.asarray(item.attrs[name]))
        elif stored.dtype.kind in "iuf" and math.prod(stored.shape) == 1:
            attributes[name] = np.asarray(item.attrs[name])
    return attributes


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _texts(values: Array) -> Array:
    return text_array([_text(value) for value in values.flat]).reshape(values.shape)


def _matlab_array(dataset: "Dataset", matlab_class: str) -> Node:
    """MATLAB stores the axes in reverse order."""
    if dataset.attrs.get("MATLAB_empty"):
        return EMPTY
    if matlab_class == "cell":
        return cell_array([entry() for entry in _references(dataset)], dataset.shape)
    if matlab_class == "char":
        check_bytes(8 * dataset.size)
        return char_array(np.atleast_2d(dataset[...]).T)
    if not matlab_class.startswith(_MATLAB_NUMBERS) or dataset.dtype.hasobject:
        return OBJECT
    dtype = np.dtype(bool) if matlab_class == "logical" else _value_dtype(dataset.dtype)
    return Variable(
        dataset.shape[::-1], dtype, lambda: _values(dataset).T.astype(dtype, copy=False)
    )


def _matlab_struct(group: "Hdf5Group", matlab_class: str) -> Node:
    """Each field of a struct array is a dataset of references, with no class of its own."""
    if matlab_class != "struct":
        return SPARSE if "MATLAB_sparse" in group.attrs else OBJECT
    members = _members(group)
    first = next(iter(members), "")
    if not first or not _is_own(group, first) or "MATLAB_class" in group[first].attrs:
        return members
    if not all(_is_own(group, name) and not _refusal(group[name]) for name in members):
        return _NO_ARRAY
    records = zip(*(_references(group[name]) for name in members), strict=True)
    entries: list[Node] = [dict(zip(members, record, strict=True)) for record in records]
    return cell_array(entries, group[first].shape)


def _references(dataset: "Dataset") -> list[Callable[[], Node]]:
    check_bytes(8 * dataset.size)
    file = dataset.file
    return [partial(lambda target: _node(file[target]), target) for target in dataset[...].flat]
