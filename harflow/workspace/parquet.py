"""Parquet files that open without harflow, and carry its format version in their metadata."""

import json
from collections.abc import Iterable, Iterator
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from harflow.core.errors import InputError

FORMAT_VERSION = 1
_SOURCES_AT_ONCE, _ROWS_AT_ONCE = 16, 2048
Source = Path | bytes


def to_parquet(table: pa.Table | pd.DataFrame, **metadata: Any) -> bytes:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False)
    write_parquet(file := BytesIO(), table.schema, [table], **metadata)
    return file.getvalue()


def write_parquet(
    file: IO[bytes], schema: pa.Schema, parts: Iterable[pa.Table], **metadata: Any
) -> None:
    """A part at a time, so that the whole need not fit in memory."""
    stamp = json.dumps({"format_version": FORMAT_VERSION, **metadata})
    schema = schema.with_metadata({"harflow": stamp})
    with pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=False) as writer:
        for part in parts:
            writer.write_table(part, row_group_size=max(len(part), 1))


def to_json(content: Any, stamped: bool = False) -> bytes:
    content = {"format_version": FORMAT_VERSION, **content} if stamped else content
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def read_json(file: Path) -> dict[str, Any]:
    return _checked(json.loads(file.read_bytes()), file)


def typed_frame(rows: Iterable[Iterable[Any]], **types: str) -> pd.DataFrame:
    """A table whose columns have their types even when it is empty."""
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def read_metadata(source: Source) -> dict[str, Any]:
    with open_parquet(source) as file:
        return _stamp(file, source)


def read_arrow(source: Source, columns: list[str] | None = None) -> pa.Table:
    with open_parquet(source) as file:
        _stamp(file, source)
        if not any(pa.types.is_list(field.type) for field in file.schema_arrow):
            return file.read(columns, use_threads=False)
        # While it is decoded, a list of bytes takes ten times its size.
        batches = list(file.iter_batches(_ROWS_AT_ONCE, columns=columns, use_threads=False))
        return pa.Table.from_batches(batches) if batches else file.read(columns)


def read_frame(source: Source, columns: list[str] | None = None) -> pd.DataFrame:
    return read_arrow(source, columns).to_pandas(use_threads=False)


def concatenate(sources: Iterable[Source]) -> pa.Table:
    """A column that a source lacks is null in its rows."""
    return pa.concat_tables(map(read_arrow, sources), promote_options="default").combine_chunks()


def batched(sources: Iterable[Source]) -> Iterator[pa.Table]:
    """The sources some at a time, so that their whole need not fit in memory."""
    sources = iter(sources)
    while some := list(islice(sources, _SOURCES_AT_ONCE)):
        yield concatenate(some)


def row_groups(source: Source) -> Iterator[pd.DataFrame]:
    with open_parquet(source) as file:
        _stamp(file, source)
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, use_threads=False).to_pandas(use_threads=False)


def read_columns(source: Source) -> list[str]:
    with open_parquet(source) as file:
        return list(file.schema_arrow.names)


def open_parquet(source: Source) -> pq.ParquetFile:
    if isinstance(source, bytes):
        return pq.ParquetFile(pa.BufferReader(source))
    try:
        return pq.ParquetFile(source)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(
            f"{source} is missing or damaged. Make it again with `harflow run` or `dvc repro`."
        ) from error


def _stamp(file: pq.ParquetFile, source: Source) -> dict[str, Any]:
    stamp: dict[str, Any] = json.loads((file.metadata.metadata or {}).get(b"harflow", b"{}"))
    return _checked(stamp, source)


def _checked(content: dict[str, Any], source: Source) -> dict[str, Any]:
    if (found := content.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{source!s} has format version {found}, and this harflow reads {FORMAT_VERSION}. "
            "Upgrade harflow, or make the file again with `harflow run`."
        )
    return content
