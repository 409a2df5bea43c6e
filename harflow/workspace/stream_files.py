"""A recording's streams as one Parquet file: a row for each sample of each stream."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import IO, Any

import numpy as np
import pyarrow as pa

from harflow.core.lazy_array import blocks, lazy_if_large
from harflow.core.streams import Array, Stream
from harflow.workspace.parquet import ParquetSource, open_parquet, read_metadata, write_parquet

_SCHEMA = pa.schema(
    {
        "recording": pa.string(),
        "stream": pa.string(),
        "time_s": pa.float64(),
        "values": pa.large_list(pa.float64()),
    }
)
_MAPS = "#range_doppler"  # after the name of the stream that they belong to


def write_streams(
    file: IO[bytes], recording: str, streams: Sequence[Stream], **metadata: Any
) -> None:
    """Write each sample flattened, and a complex one as real and imaginary parts in turn."""
    maps = (stream.range_doppler for stream in streams if stream.range_doppler)
    streams = [*streams, *(replace(stream, name=stream.name + _MAPS) for stream in maps)]
    headers = {stream.name: _header(stream) for stream in streams}
    write_parquet(file, _SCHEMA, _row_groups(recording, streams), streams=headers, **metadata)


def dump_streams(recording: str, streams: Sequence[Stream]) -> bytes:
    file = BytesIO()
    write_streams(file, recording, streams)
    return file.getvalue()


def load_stream(source: ParquetSource, name: str) -> Stream:
    """Load one stream lazily, without reading the values of the others."""
    return next(_load(source, lazy=True, only=name))


def load_streams(source: ParquetSource, lazy: bool = False) -> list[Stream]:
    """With `lazy`, the values of a large stream stay in the file until they are needed."""
    streams = list(_load(source, lazy))
    maps = {stream.name: stream for stream in streams if stream.name.endswith(_MAPS)}
    return [
        replace(stream, range_doppler=maps.get(stream.name + _MAPS))
        for stream in streams
        if stream.name not in maps
    ]


def _load(source: ParquetSource, lazy: bool, only: str | None = None) -> Iterator[Stream]:
    with open_parquet(source) as file:
        time_s = file.read(["time_s"], use_threads=False)["time_s"].to_numpy()
    stop = 0
    for name, header in read_metadata(source)["streams"].items():
        shape, dtype = tuple(header["shape"]), np.dtype(header["dtype"])
        first, stop = stop, stop + shape[0]
        if only not in (None, name):
            continue
        values = lazy_if_large(shape, dtype, partial(_fetch, source, first, shape, dtype))
        yield Stream(
            name=name,
            unit=header["unit"],
            time_s=time_s[first:stop].copy(),
            values=values if lazy else np.asarray(values),
            rate_hz=header["rate_hz"],
            nyquist_hz=header["nyquist_hz"],
            channels=tuple(header["channels"]),
            doppler_hz=tuple(header["doppler_hz"]),
            range_m=tuple(header.get("range_m", ())),
            subcarriers=tuple(header.get("subcarriers", ())),
            carrier_hz=header.get("carrier_hz"),
            bandwidth_hz=header.get("bandwidth_hz"),
            frame_hz=header.get("frame_hz"),
            range_bins=header.get("range_bins"),
        )


def _row_groups(recording: str, streams: Sequence[Stream]) -> Iterator[pa.Table]:
    for stream in streams:
        for rows, values in blocks(stream.values):
            dtype = np.complex128 if np.iscomplexobj(values) else np.float64
            count = len(values)
            flat = np.ascontiguousarray(values, dtype).ravel().view(np.float64)
            offsets = np.arange(count + 1) * (len(flat) // count)
            names = pa.repeat(recording, count), pa.repeat(stream.name, count)
            samples = pa.LargeListArray.from_arrays(offsets, flat)
            yield pa.table([*names, stream.time_s[rows], samples], schema=_SCHEMA)


def _fetch(
    source: ParquetSource, first: int, shape: tuple[int, ...], dtype: np.dtype[Any], rows: Array
) -> Array:
    """Read these rising rows of the stream that starts at the file's row `first`."""
    values = np.empty((len(rows), *shape[1:]), dtype)
    rows = rows + first
    with open_parquet(source) as file:
        for group in range(file.num_row_groups):
            size = file.metadata.row_group(group).num_rows
            in_group = slice(*np.searchsorted(rows, [0, size]))
            if len(rows[in_group]):
                column = file.read_row_group(group, ["values"], use_threads=False)["values"]
                flat = column.combine_chunks().take(rows[in_group]).flatten().to_numpy()
                flat = flat.view(np.complex128) if dtype.kind == "c" else flat
                values[in_group] = flat.reshape(-1, *shape[1:])
            rows -= size
    return values


def _header(stream: Stream) -> dict[str, Any]:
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
        "frame_hz": stream.frame_hz,
        "range_bins": stream.range_bins,
    }
