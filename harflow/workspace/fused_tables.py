"""The tables that models learn from, each a folder of Parquet files with the same columns.

A recording that is added changes one file, so DVC stores the others only once.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from harflow.core.streams import Array
from harflow.workspace.outputs import part_files
from harflow.workspace.parquet import open_parquet, read_arrow, to_parquet
from harflow.workspace.stored_vectors import MISSING, StoredVectors

_MAX_VALUES_IN_MEMORY = 2**28


class _RowGroup(NamedTuple):
    """`n_missing` and `n_values` have an entry for each column of vectors."""

    file: Path
    number: int
    n_rows: int
    n_missing: dict[str, int]
    n_values: dict[str, int]

    def read(self, column: str) -> pa.ChunkedArray:
        with open_parquet(self.file) as file:
            return file.read_row_group(self.number, [column], use_threads=False)[column]


def split_table(table: pa.Table, recordings: pd.DataFrame, **metadata: Any) -> dict[str, bytes]:
    """Make a part of each continuous recording, and one of each subject's clips.

    A clip has one row of many columns, which would be far smaller than its file's header.
    """
    names = recordings["recording"].where(recordings["label"].isna(), recordings["subject"])
    parts = table["recording"].to_pandas().map(names.set_axis(recordings["recording"]))
    return {
        name: to_parquet(table.take(rows), **metadata)
        for name, rows in parts.groupby(parts).indices.items()
    }


def read_table(table: Path, columns: list[str] | None = None) -> pd.DataFrame:
    """Read the rows in the order of their recordings. Very many vectors are left in the files."""
    files = part_files(table)
    with open_parquet(files[0]) as first:
        fields = [field for field in first.schema_arrow if not columns or field.name in columns]
    vectors = [field.name for field in fields if pa.types.is_list(field.type)]
    groups = [group for file in files for group in _row_groups(file, vectors)] if vectors else []
    is_large = sum(sum(group.n_values.values()) for group in groups) > _MAX_VALUES_IN_MEMORY
    stored = {name: _stored(groups, name) for name in vectors} if is_large else {}
    names = [field.name for field in fields if field.name not in stored]
    rows = pa.concat_tables(read_arrow(file, names) for file in files).to_pandas(use_threads=False)
    rows = rows.assign(**stored)[[field.name for field in fields]]
    return rows.sort_values("recording", kind="stable", ignore_index=True)


def _row_groups(path: Path, vectors: Sequence[str]) -> list[_RowGroup]:
    groups = []
    with open_parquet(path) as file:
        positions = {name: file.schema_arrow.get_field_index(name) for name in vectors}
        for number in range(file.num_row_groups):
            group = file.metadata.row_group(number)
            chunks = {name: group.column(position) for name, position in positions.items()}
            n_missing = {name: chunk.statistics.null_count for name, chunk in chunks.items()}
            n_values = {name: chunk.num_values for name, chunk in chunks.items()}
            groups.append(_RowGroup(path, number, group.num_rows, n_missing, n_values))
    return groups


def _stored(groups: Sequence[_RowGroup], column: str) -> StoredVectors:
    is_missing = np.concatenate(
        [
            group.read(column).is_null()
            if group.n_missing[column]
            else np.zeros(group.n_rows, bool)
            for group in groups
        ]
    )
    rows = np.where(is_missing, MISSING, np.arange(len(is_missing)))
    starts = np.cumsum([0, *(group.n_rows for group in groups)])
    return StoredVectors(rows, partial(_fetch, groups, starts, column))


def _fetch(groups: Sequence[_RowGroup], starts: Array, column: str, rows: Array) -> Array:
    vectors = np.empty(len(rows), object)
    numbers = pd.Series(np.searchsorted(starts, rows, "right") - 1)
    for number, positions in numbers.groupby(numbers).indices.items():
        wanted = groups[number].read(column).take(rows[positions] - starts[number])
        vectors[positions] = wanted.to_numpy()
    return vectors
