"""The tables that models learn from, each a folder of Parquet files with the same columns.

A recording that is added changes one file, so DVC stores the others only once.
"""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from harflow.workspace.outputs import part_files
from harflow.workspace.parquet import open_parquet, read_arrow, to_parquet
from harflow.workspace.row_groups import row_groups, stored_columns

_MAX_VALUES_IN_MEMORY = 2**28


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
    groups = [group for file in files for group in row_groups(file, vectors)] if vectors else []
    is_large = sum(sum(group.n_values.values()) for group in groups) > _MAX_VALUES_IN_MEMORY
    stored = stored_columns(groups, vectors) if is_large else {}
    names = [field.name for field in fields if field.name not in stored]
    rows = pa.concat_tables(read_arrow(file, names) for file in files).to_pandas(use_threads=False)
    rows = rows.assign(**stored)[[field.name for field in fields]]
    return rows.sort_values("recording", kind="stable", ignore_index=True)
