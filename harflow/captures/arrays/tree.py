"""Flatten a file's groups, structs and cells into a list of variables.

A list of records becomes a variable for each field, with a row for each record. So a cell array of
structs, a struct array and a table all read alike.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import TypeAlias

import numpy as np

from harflow.captures import limits
from harflow.captures.arrays.variables import MAX_ANTENNAS, Variable, text_array
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array

# A member is opened only when asked for, as most fields of most records never are.
Group: TypeAlias = Mapping[str, Callable[[], "Node"]]
Node: TypeAlias = Variable | Group | list["Node"]

METADATA_GROUPS = ("meta", "metadata", "info", "config", "params", "settings", "header")
EMPTY = Variable.of(np.empty(0))
UNEVEN = "entries of different sizes, as several recordings would be. Save each as a file."
_MAX_DEPTH = 20


def flatten(root: Node, wanted: str = "") -> list[Variable]:
    """List the variables under `root`, without the groups that lie beside the `wanted` path."""
    variables = list(islice(_walk(root, (), wanted.split("/")), limits.MAX_VARIABLES + 1))
    check_count(len(variables))
    return variables


def check_count(variable_count: int) -> None:
    if variable_count > limits.MAX_VARIABLES:
        raise CaptureError(
            f"it holds more than the limit of {limits.MAX_VARIABLES:,} variables. Save each "
            "recording as a file, with its samples in one array."
        )


def check_depth(depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise CaptureError(
            f"its groups are nested over {_MAX_DEPTH} deep. Save the samples at the top level."
        )


def _walk(node: Node, path: tuple[str, ...], wanted: Sequence[str]) -> Iterator[Variable]:
    check_depth(len(path))
    while isinstance(node, list):
        node = _stack(node)
    if isinstance(node, Variable):
        yield from _fields(replace(node, path=path))
        return
    is_on_path = bool(wanted) and wanted[0] in node
    for name, open_member in node.items():
        member = open_member()
        if is_on_path and name == wanted[0]:
            yield from _walk(member, (*path, name), wanted[1:])
        elif not is_on_path or isinstance(member, Variable) or name.lower() in METADATA_GROUPS:
            yield from _walk(member, (*path, name), ())


def _fields(variable: Variable) -> Iterator[Variable]:
    """Yield a variable, or each field of a structured one, and then its attributes."""
    records = cache(variable.load)
    if variable.dtype.names is None:
        yield variable
    for name in variable.dtype.names or ():
        dtype = variable.dtype[name]
        fetch = partial(_field, records, name)
        shape = variable.extent + dtype.shape
        has_rows = len(variable.extent) == 1
        yield from _fields(Variable(shape, dtype.base, fetch, (*variable.path, name), has_rows))
    for name, values in variable.attributes.items():
        yield replace(Variable.of(values), path=(*variable.path, name))


def _field(records: Callable[[], Array], name: str) -> Array:
    return records()[name]


def _stack(entries: list[Node]) -> Node:
    """Join the entries of a list. Empty ones are what is left of room made in advance."""
    filled = [entry for entry in entries if not (isinstance(entry, Variable) and not entry.size)]
    if len(filled) < 2:
        return filled[0] if filled else EMPTY
    records = [entry for entry in filled if isinstance(entry, Mapping)]
    if len(records) == len(filled):
        return {name: partial(_column, records, name) for name in records[0]}
    return _stack_arrays(filled)


def _column(records: Sequence[Group], name: str) -> Node:
    def entries() -> list[Node]:
        return [record[name]() if name in record else EMPTY for record in records]

    first = records[0][name]()
    if isinstance(first, Mapping):
        nested = [entry if isinstance(entry, Mapping) else {} for entry in entries()]
        return {field: partial(_column, nested, field) for field in first}
    # Opening a number in each of thousands of records is slow, and few of them are needed.
    is_number = isinstance(first, Variable) and first.size == 1 and first.dtype.kind in "iuf"
    if is_number and name.lower() != "csi":
        shape = (len(records),)
        return Variable(shape, np.dtype(float), lambda: _numbers(entries()), has_rows=True)
    return _stack_arrays(entries())


def _numbers(entries: Sequence[Node]) -> Array:
    def number(entry: Node) -> float:
        is_number = isinstance(entry, Variable) and entry.size == 1 and entry.dtype.kind in "iuf"
        return float(entry.load().item()) if isinstance(entry, Variable) and is_number else np.nan

    return np.array(list(map(number, entries)))


def _stack_arrays(entries: Sequence[Node]) -> Variable:
    """Stack arrays as rows. An antenna that one lacks is NaN, as is one of an unusual size."""
    arrays = [entry for entry in entries if isinstance(entry, Variable)]
    if len(arrays) < len(entries):
        return Variable.refused("lists inside a list. Save each recording as a file.")
    if all(array.dtype.kind == "U" and array.size == 1 for array in arrays if array.size):
        texts = [array.load().item() if array.size else "" for array in arrays]
        return replace(Variable.of(text_array(texts)), has_rows=True)
    layouts = [_layout(array) for array in arrays]
    layout, count = Counter(layouts).most_common(1)[0]
    if layout is None:
        return Variable.refused("entries that are not arrays of numbers. Save it as one array.")
    if count <= len(arrays) / 2:
        return Variable.refused(UNEVEN)
    usual = {row: array for row, array in enumerate(arrays) if layouts[row] == layout}
    shape = len(arrays), *map(max, zip(*(array.shape for array in usual.values()), strict=True))
    dtype = np.result_type(np.float32, *{array.dtype for array in usual.values()})

    def fetch() -> Array:
        rows = np.full(shape, np.nan, dtype)
        for row, array in usual.items():
            rows[row][tuple(slice(size) for size in array.shape)] = array.load()
        return rows

    return Variable(shape, dtype, fetch, has_rows=True)


def _layout(array: Variable) -> tuple[int, ...] | None:
    """Return an array's shape, with zero for each axis that may be one of antennas."""
    if not (array.is_numeric and array.size):
        return None
    return tuple(size if size > MAX_ANTENNAS else 0 for size in array.shape)
