"""A recording's streams as one Parquet file: a row for each sample of each stream."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from hashlib import sha256
from io import BytesIO
from typing import IO, Any

import numpy as np
import pyarrow as pa

from harflow.core.lazy_array import blocks, lazy_if_large
from harflow.core.streams import Array, Stream
from harflow.workspace.parquet import Source, open_parquet, read_metadata, write_parquet

_SCHEMA = pa.schema(
    {
        "recording": pa.string(),
        "stream": pa.string(),
        "time_s": pa.float64(),
        "values": pa.large_list(pa.float64()),
    }
)


def stream_file(stage: str, recording: str, folder: str = "streams") -> str:
    """A name that any file system takes, and that no other recording has."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", recording)[:80]
    return f"data/{stage}/{folder}/{readable}-{sha256(recording.encode()).hexdigest()[:10]}.parquet"


def write_streams(
    file: IO[bytes], recording: str, streams: Sequence[Stream], **metadata: Any
) -> None:
    """`values` is a sample flattened; a complex one as real and imaginary parts in turn."""
    described = {stream.name: _describe(stream) for stream in streams}
    write_parquet(file, _SCHEMA, _row_groups(recording, streams), streams=described, **metadata)


def dump_streams(recording: str, streams: Sequence[Stream]) -> bytes:
    write_streams(file := BytesIO(), recording, streams)
    return file.getvalue()


def load_streams(source: Source, defer: bool = False) -> list[Stream]:
    """With `defer`, the values of a large stream stay in the file until they are needed."""
    with open_parquet(source) as file:
        time_s = file.read(["time_s"], use_threads=False)["time_s"].to_numpy()
    streams, first = [], 0
    for name, about in read_metadata(source)["streams"].items():
        shape, dtype = tuple(about["shape"]), np.dtype(about["dtype"])
        values = lazy_if_large(shape, dtype, partial(_fetch, source, first, shape, dtype))
        streams.append(
            Stream(
                name=name,
                unit=about["unit"],
                time_s=time_s[first : first + shape[0]].copy(),
                values=values if defer else np.asarray(values),
                rate_hz=about["rate_hz"],
                nyquist_hz=about["nyquist_hz"],
                channels=tuple(about["channels"]),
                doppler_hz=tuple(about["doppler_hz"]),
                range_m=tuple(about.get("range_m", ())),
                subcarriers=tuple(about.get("subcarriers", ())),
                carrier_hz=about.get("carrier_hz"),
                bandwidth_hz=about.get("bandwidth_hz"),
            )
        )
        first += shape[0]
    return streams


def _row_groups(recording: str, streams: Sequence[Stream]) -> Iterator[pa.Table]:
    for stream in streams:
        for rows, values in blocks(stream.values):
            wide = np.complex128 if np.iscomplexobj(values) else np.float64
            count, flat = len(values), np.ascontiguousarray(values, wide).ravel().view(np.float64)
            offsets = np.arange(count + 1) * (len(flat) // count)
            names = pa.repeat(recording, count), pa.repeat(stream.name, count)
            samples = pa.LargeListArray.from_arrays(offsets, flat)
            yield pa.table([*names, stream.time_s[rows], samples], schema=_SCHEMA)


def _fetch(
    source: Source, first: int, shape: tuple[int, ...], dtype: np.dtype[Any], rows: Array
) -> Array:
    """These rising rows of the stream that starts at the file's row `first`."""
    values, rows = np.empty((len(rows), *shape[1:]), dtype), rows + first
    with open_parquet(source) as file:
        for group in range(file.num_row_groups):
            size = file.metadata.row_group(group).num_rows
            own = slice(*np.searchsorted(rows, [0, size]))
            if len(rows[own]):
                column = file.read_row_group(group, ["values"], use_threads=False)["values"]
                flat = column.combine_chunks().take(rows[own]).flatten().to_numpy()
                flat = flat.view(np.complex128) if dtype.kind == "c" else flat
                values[own] = flat.reshape(-1, *shape[1:])
            rows -= size
    return values


def _describe(stream: Stream) -> dict[str, Any]:
    return {
        "unit": stream.unit,
        "shape": stream.values.shape,
        "dtype": stream.values.dtype.name,
        "rate_hz": float(stream.rate_hz),
        "nyquist_hz": float(stream.nyquist_hz),
        "end_s": stream.end_s,
        "channels": stream.channels,
        "doppler_hz": stream.doppler_hz,
        "range_m": stream.range_m,
        "subcarriers": stream.subcarriers,
        "carrier_hz": stream.carrier_hz,
        "bandwidth_hz": stream.bandwidth_hz,
    }
