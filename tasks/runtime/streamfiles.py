"""A recording's streams as one Parquet file: a row for each sample of each stream."""

import re
from collections.abc import Sequence
from hashlib import sha256
from typing import Any

import numpy as np
import pyarrow as pa

from harflow.core.streams import Array, Stream
from harflow.tasks.runtime.tables import Source, read_arrow, read_metadata, to_parquet

_SCHEMA = pa.schema(
    {
        "recording": pa.string(),
        "stream": pa.string(),
        "time_s": pa.float64(),
        "values": pa.large_list(pa.float64()),
    }
)


def stream_file(stage: str, recording: str) -> str:
    """A name that any file system takes, and that no other recording has."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", recording)[:80]
    return f"data/{stage}/streams/{readable}-{sha256(recording.encode()).hexdigest()[:10]}.parquet"


def dump_streams(recording: str, streams: Sequence[Stream], **metadata: Any) -> bytes:
    """`values` is a sample flattened; a complex one as real and imaginary parts in turn."""
    batches = []
    for stream in streams:
        count, flat = len(stream.time_s), _flatten(stream.values)
        offsets = np.arange(count + 1) * (len(flat) // count)
        values = pa.LargeListArray.from_arrays(offsets, flat)
        columns = [
            pa.repeat(recording, count),
            pa.repeat(stream.name, count),
            stream.time_s,
            values,
        ]
        batches.append(pa.record_batch(columns, schema=_SCHEMA))
    described = {stream.name: _describe(stream) for stream in streams}
    return to_parquet(pa.Table.from_batches(batches, _SCHEMA), streams=described, **metadata)


def load_streams(source: Source) -> list[Stream]:
    table, streams, first = read_arrow(source), [], 0
    for name, about in read_metadata(source)["streams"].items():
        rows = table.slice(first, about["shape"][0])
        first += len(rows)
        dtype = np.dtype(about["dtype"])
        flat = rows["values"].combine_chunks().flatten().to_numpy()
        values = flat.view(np.complex128) if dtype.kind == "c" else flat
        streams.append(
            Stream(
                name=name,
                unit=about["unit"],
                time_s=rows["time_s"].to_numpy().copy(),
                values=values.astype(dtype).reshape(about["shape"]),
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
    return streams


def _flatten(values: Array) -> Array:
    wide = np.complex128 if np.iscomplexobj(values) else np.float64
    return np.ascontiguousarray(values, wide).ravel().view(np.float64)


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
