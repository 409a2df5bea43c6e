"""Reading columns of vectors from Parquet a row group at a time, whenever a model needs them."""

from collections.abc import Sequence
from functools import partial
from os import SEEK_END
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple
from weakref import finalize

import numpy as np
import pandas as pd
import pyarrow as pa

from harflow.core.streams import Array
from harflow.workspace.parquet import open_parquet
from harflow.workspace.stored_vectors import MISSING, StoredVectors

_MAX_COPIED_ROWS = 100


class RowGroup(NamedTuple):
    """`n_missing` and `n_values` have an entry for each column of vectors."""

    file: Path
    number: int
    n_rows: int
    n_missing: dict[str, int]
    n_values: dict[str, int]

    def read(self, columns: list[str]) -> pa.Table:
        with open_parquet(self.file) as file:
            return file.read_row_group(self.number, columns, use_threads=False)


class _Reader:
    """Short groups are copied to a temporary file, as opening a clip's file takes long."""

    def __init__(self, groups: Sequence[RowGroup], columns: list[str]) -> None:
        self._groups = groups
        self._starts = np.cumsum([0, *(group.n_rows for group in groups)])
        self._file = TemporaryFile()  # noqa: SIM115
        finalize(self, self._file.close)
        self._schemas: dict[str, pa.Schema] = {}
        self._copies: dict[tuple[int, str], tuple[int, int]] = {}
        for number, group in enumerate(groups):
            if group.n_rows <= _MAX_COPIED_ROWS:
                self._copy(number, group.read(columns))

    def read(self, number: int, column: str) -> pa.Array | pa.ChunkedArray:
        if (number, column) not in self._copies:
            return self._groups[number].read([column])[column]
        offset, size = self._copies[number, column]
        self._file.seek(offset)
        content = pa.py_buffer(self._file.read(size))
        return pa.ipc.read_record_batch(content, self._schemas[column])[column]

    def fetch(self, column: str, rows: Array) -> Array:
        vectors = np.empty(len(rows), object)
        numbers = pd.Series(np.searchsorted(self._starts, rows, "right") - 1)
        for number, positions in numbers.groupby(numbers).indices.items():
            wanted = self.read(number, column).take(rows[positions] - self._starts[number])
            vectors[positions] = wanted.to_numpy(zero_copy_only=False)
        return vectors

    def _copy(self, number: int, table: pa.Table) -> None:
        for column in table.column_names:
            batch = pa.record_batch({column: table[column].combine_chunks()})
            self._schemas[column] = batch.schema
            offset = self._file.seek(0, SEEK_END)
            self._copies[number, column] = offset, self._file.write(batch.serialize())


def row_groups(path: Path, vectors: Sequence[str]) -> list[RowGroup]:
    groups = []
    with open_parquet(path) as file:
        schema = file.schema_arrow
        positions = {name: schema.get_field_index(name) for name in vectors}
        for number in range(file.num_row_groups):
            group = file.metadata.row_group(number)
            chunks = {name: group.column(position) for name, position in positions.items()}
            n_missing = {name: chunk.statistics.null_count for name, chunk in chunks.items()}
            n_values = {name: chunk.num_values for name, chunk in chunks.items()}
            groups.append(RowGroup(path, number, group.num_rows, n_missing, n_values))
    return groups


def stored_columns(groups: Sequence[RowGroup], columns: list[str]) -> dict[str, StoredVectors]:
    reader = _Reader(groups, columns)
    stored = {}
    for column in columns:
        is_missing = np.concatenate(
            [
                reader.read(number, column).is_null()
                if group.n_missing[column]
                else np.zeros(group.n_rows, bool)
                for number, group in enumerate(groups)
            ]
        )
        rows = np.where(is_missing, MISSING, np.arange(len(is_missing)))
        stored[column] = StoredVectors(rows, partial(reader.fetch, column))
    return stored
