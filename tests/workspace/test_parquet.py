import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from harflow.captures.manifest import read_manifest
from harflow.captures.recording import read_recording
from harflow.core.errors import InputError
from harflow.workspace.parquet import read_frame
from harflow.workspace.stream_files import dump_streams, load_streams


def test_streams_come_back_from_parquet_bit_for_bit(simulated):
    streams = read_recording(read_manifest(simulated)[0].sources).streams
    for before, after in zip(streams, load_streams(dump_streams("r", streams)), strict=True):
        for field, value in vars(before).items():
            np.testing.assert_array_equal(getattr(after, field), value, strict=True)


def test_a_later_format_is_refused(tmp_path):
    table = pa.table({"a": [1]}, metadata={"harflow": '{"format_version": 99}'})
    pq.write_table(table, tmp_path / "later.parquet")
    with pytest.raises(InputError, match="format version 99"):
        read_frame(tmp_path / "later.parquet")


def test_streams_that_were_stored_without_radio_axes_still_load():
    fields = {"unit": "m/s^2", "shape": [2, 1], "dtype": "float64", "rate_hz": 2, "nyquist_hz": 1}
    fields |= {"end_s": 1.0, "channels": ["x"], "doppler_hz": []}
    rows = {"recording": ["r"] * 2, "stream": ["a.acc"] * 2, "time_s": [0, 0.5]}
    metadata = json.dumps({"format_version": 1, "streams": {"a.acc": fields}})
    table = pa.table(rows | {"values": [[1.0], [2.0]]}, metadata={"harflow": metadata})
    pq.write_table(table, sink := pa.BufferOutputStream())
    (stream,) = load_streams(bytes(sink.getvalue()))
    assert (stream.values.tolist(), stream.range_m, stream.carrier_hz) == ([[1], [2]], (), None)
