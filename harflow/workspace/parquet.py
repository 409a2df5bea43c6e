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
_BATCH_FILES = 16
_BATCH_ROWS = 2048
ParquetSource = Path | bytes


def to_parquet(table: pa.Table | pd.DataFrame, **metadata: Any) -> bytes:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False)
    file = BytesIO()
    write_parquet(file, table.schema, [table], **metadata)
    return file.getvalue()


def write_parquet(
    file: IO[bytes], schema: pa.Schema, parts: Iterable[pa.Table], **metadata: Any
) -> None:
    """Write one part at a time, so that the whole need not fit in memory."""
    header = json.dumps({"format_version": FORMAT_VERSION, **metadata})
    schema = schema.with_metadata({"harflow": header})
    with pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=False) as writer:
        for part in parts:
            writer.write_table(part, row_group_size=max(len(part), 1))


def to_json(content: Any, versioned: bool = False) -> bytes:
    content = {"format_version": FORMAT_VERSION, **content} if versioned else content
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def read_metadata(source: ParquetSource) -> dict[str, Any]:
    with open_parquet(source) as file:
        return _read_header(file, source)


def read_arrow(source: ParquetSource, columns: list[str] | None = None) -> pa.Table:
    with open_parquet(source) as file:
        _read_header(file, source)
        if not any(pa.types.is_list(field.type) for field in file.schema_arrow):
            return file.read(columns, use_threads=False)
        # While it is decoded, a list of bytes takes ten times its size.
        batches = list(file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False))
        return pa.Table.from_batches(batches) if batches else file.read(columns)


def read_frame(source: ParquetSource, columns: list[str] | None = None) -> pd.DataFrame:
    return read_arrow(source, columns).to_pandas(use_threads=False)


def concatenate(sources: Iterable[ParquetSource]) -> pa.Table:
    """Join the tables. A column that a source lacks is null in its rows."""
    return pa.concat_tables(map(read_arrow, sources), promote_options="default").combine_chunks()


def batched(sources: Iterable[ParquetSource]) -> Iterator[pa.Table]:
    """Join the tables a few at a time, so that they need not all fit in memory."""
    sources = iter(sources)
    while batch := list(islice(sources, _BATCH_FILES)):
        yield concatenate(batch)


def read_batches(source: ParquetSource) -> Iterator[pa.RecordBatch]:
    with open_parquet(source) as file:
        _read_header(file, source)
        yield from file.iter_batches(_BATCH_ROWS, use_threads=False)


def read_columns(source: ParquetSource) -> list[str]:
    with open_parquet(source) as file:
        return list(file.schema_arrow.names)


def open_parquet(source: ParquetSource) -> pq.ParquetFile:
    if isinstance(source, bytes):
        return pq.ParquetFile(pa.BufferReader(source))
    try:
        return pq.ParquetFile(source)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(
            f"{source} is missing or damaged. Make it again with `harflow run` or `dvc repro`."
        ) from error


def _read_header(file: pq.ParquetFile, source: ParquetSource) -> dict[str, Any]:
    header: dict[str, Any] = json.loads((file.metadata.metadata or {}).get(b"harflow", b"{}"))
    version = header.get("format_version")
    if version != FORMAT_VERSION:
        raise InputError(
            f"{source!s} has format version {version}, and this harflow reads {FORMAT_VERSION}. "
            "Upgrade harflow, or make the file again with `harflow run`."
        )
    return header
