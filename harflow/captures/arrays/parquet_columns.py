"""The columns of a Parquet file as arrays. A column of lists has an axis for each level."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from harflow.captures.arrays.tree import EMPTY, UNEVEN, Node, check_count
from harflow.captures.arrays.variables import Variable, check_bytes, text_array
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array

if TYPE_CHECKING:
    import pyarrow as pa
    import pyarrow.parquet as pq

_NO_ARRAY = Variable.refused("neither numbers nor text. Save the samples as numbers.")
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")  # as pandas saves one
_LEVELS = re.compile(r"\('(.*', '.*)'\)")  # pandas' name for a column under several headings
_PRINTED_LIST = re.compile(r"\[ *\(?-?\d[-+\d\s,.()ej]{60}")


def open_root(content: bytes) -> Node:
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(content))
    check_count(metadata.num_columns)
    check_bytes(_claimed_bytes(metadata))
    # Text stays in its dictionary, where a long one is not repeated for each row.
    texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(
        pa.BufferReader(content), read_dictionary=texts, page_checksum_verification=True
    )
    table = file.read(use_threads=False)
    table.validate(full=True)
    if table.num_rows != metadata.num_rows:
        raise ValueError("rows are missing")
    if len(set(table.column_names)) < table.num_columns:
        raise CaptureError("two of its columns have the same name. Rename one.")

    members: dict[str, Callable[[], Node]] = {}
    for name, values in _named_ranges(table).items():
        members[name] = partial(_node, pa.array(values), {})
    for field, column in zip(table.schema, table.columns, strict=True):
        if not _UNNAMED_INDEX.fullmatch(field.name):
            levels = _LEVELS.fullmatch(field.name)
            name = levels[1].replace("', '", " ").strip() if levels else field.name
            members[name] = partial(_node, column.combine_chunks(), _attributes(field))
        elif pa.types.is_timestamp(field.type) or pa.types.is_duration(field.type):
            members = {
                "time": partial(_node, column.combine_chunks(), _attributes(field))
            } | members
    notes = _attributes(table.schema) | _pandas_attributes(table.schema)
    stated = {name: partial(Variable.of, note) for name, note in notes.items()}
    return {**stated, **members}


def _named_ranges(table: "pa.Table") -> dict[str, Array]:
    """Pandas saves an index of even steps as a note, and not as a column."""
    indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return {
        index["name"]: index["start"] + index["step"] * np.arange(table.num_rows)
        for index in indexes
        if isinstance(index, dict) and isinstance(index["name"], str)
    }


def _pandas_attributes(schema: "pa.Schema") -> dict[str, Array]:
    """Read the single numbers and texts of a DataFrame's `attrs`."""
    notes = json.loads((schema.metadata or {}).get(b"PANDAS_ATTRS", b"{}"))
    return {
        name: np.array(str(note)[:100])
        for name, note in notes.items()
        if isinstance(note, str | int | float)
    }


def _claimed_bytes(metadata: "pq.FileMetaData") -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(index) for group in groups for index in range(group.num_columns))
    return int(sum(max(8 * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks))


def _attributes(item: "pa.Field | pa.Schema") -> dict[str, Array]:
    """Read the short notes on a column or a table, such as a unit or a rate."""
    notes = {
        name.decode(errors="replace"): text.decode(errors="replace")
        for name, text in (item.metadata or {}).items()
        if len(text) < 100
    }
    if getattr(getattr(item, "type", None), "tz", None):
        notes["timezone"] = "UTC"  # in which Parquet stores times that have any zone
    return {name: np.array(text) for name, text in notes.items()}


def _node(column: "pa.Array", attributes: dict[str, Array]) -> Node:
    import pyarrow as pa

    if not len(column):
        return EMPTY
    if pa.types.is_struct(column.type):
        fields = zip(column.type, column.flatten(), strict=True)
        return {field.name: partial(_node, part, _attributes(field)) for field, part in fields}
    values = _values(column)
    if isinstance(values, Variable):
        return values
    return Variable(
        values.shape, values.dtype, lambda: values, has_rows=True, attributes=attributes
    )


def _values(column: "pa.Array") -> Array | Variable:
    """Return a column's values, or else its refusal."""
    import pyarrow as pa

    types = pa.types
    if isinstance(column, pa.FixedShapeTensorArray):
        return np.asarray(column.to_numpy_ndarray())
    if isinstance(column, pa.ExtensionArray):
        return _values(column.storage)
    if isinstance(column, pa.ListArray | pa.LargeListArray | pa.FixedSizeListArray):
        return _lists(column)
    if types.is_struct(column.type):
        return _complex_numbers(column)
    if types.is_decimal(column.type) or types.is_null(column.type):
        column = column.cast(pa.float64())
    kinds = types.is_integer, types.is_floating, types.is_timestamp, types.is_duration
    if any(is_kind(column.type) for is_kind in kinds):
        return np.asarray(column.to_numpy(zero_copy_only=False))
    return _NO_ARRAY if types.is_nested(column.type) else _texts(column.dictionary_encode())


def _lists(column: "pa.Array") -> Array | Variable:
    """Stack the lists of the usual length. Each of the others becomes NaN."""
    lengths = column.value_lengths().fill_null(0).to_numpy()
    choices, counts = np.unique(lengths, return_counts=True)
    length = int(choices[counts.argmax()])
    is_usual = lengths == length
    if not length or is_usual.mean() <= 0.5:
        return Variable.refused(UNEVEN)
    values = _values(column.filter(is_usual).flatten())
    if isinstance(values, Variable) or values.dtype.kind not in "iufc":
        return values if isinstance(values, Variable) else _NO_ARRAY
    values = values.reshape(-1, length, *values.shape[1:])
    if is_usual.all():
        return values
    rows = np.full((len(column), *values.shape[1:]), np.nan, np.result_type(values, np.float32))
    rows[is_usual] = values
    return rows


def _complex_numbers(column: "pa.StructArray") -> Array | Variable:
    """Parquet has no complex numbers, so a list holds structs of their parts."""
    names = tuple(field.name.lower() for field in column.type)
    if names not in (("real", "imag"), ("re", "im"), ("r", "i")):
        return _NO_ARRAY
    real, imaginary = (part.cast("float64").to_numpy(False) for part in column.flatten())
    return np.asarray(real + 1j * imaginary)


def _texts(column: "pa.DictionaryArray") -> Array | Variable:
    import pyarrow as pa

    try:
        words = column.dictionary.cast(pa.string()).fill_null("").to_pylist()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return _NO_ARRAY
    if any(map(_PRINTED_LIST.match, words[:10])):
        return Variable.refused(
            "lists of numbers as text. Save them as lists of numbers, or an ESP32's log as CSV."
        )
    texts = text_array([*words, ""])
    check_bytes(len(column) * texts.itemsize)
    return np.asarray(texts[column.indices.cast(pa.int64()).fill_null(len(words)).to_numpy()])
