"""The samples within a `.gt3x`, a second to each block."""

import re
from math import ceil
from typing import NamedTuple

import numpy as np

from harflow.captures.binary_logs import (
    Records,
    bytes_at,
    find_records,
    header_dtype,
    most_common_mask,
)
from harflow.captures.capture import CaptureError
from harflow.captures.wearables.blocks import Blocks, unpack_12_bits
from harflow.core.streams import Array
from harflow.core.warnings import warn

COUNTS_PER_G_RANGE = (16, 32768)

_SEPARATOR = 0x1E
_HEADER = header_dtype(8, type=(1, "u1"), timestamp=(2, "<u4"), size=(6, "<u2"))
_IDLE_SLEEP_EVENT = re.compile(rb"\x1e\x03....\x01\x00\x08", re.DOTALL)
# A PARAMETERS record, and among its pairs of key and value that of ACCEL_SCALE.
_SCALE_PARAMETER = re.compile(rb"\x1e\x15.{6}(?:.{8}){0,200}?\x00\x00\x37\x00(.{3})(.)", re.DOTALL)
_MAX_PREAMBLE_BYTES = 10_000
_CHECKED_BYTES_AT_ONCE = 2**19
_IDLE_SLEEP = "idle sleep, in which nothing is measured, was left empty"


class Layout(NamedTuple):
    """The size of a sample, and the places of x, y and z in it."""

    sample_bytes: float
    xyz: list[int]

    def counts(self, payloads: Array) -> Array:
        if self.sample_bytes == 6:
            return payloads.view("<i2").reshape(-1, 3).T[self.xyz]
        return unpack_12_bits(payloads, axes=3)[self.xyz]

    def decode(self, to_si: float, payloads: Array) -> Array:
        return self.counts(payloads) * to_si


_ACTIVITY = Layout(4.5, [1, 0, 2])
_ACTIVITY2 = Layout(6, [0, 1, 2])
_ACTIVITY3 = Layout(4.5, [0, 1, 2])
_LAYOUT_BY_TYPE = {0x00: _ACTIVITY, 0x1A: _ACTIVITY2, 0x1B: _ACTIVITY3}


def find_activity(log: bytes, rate_hz: int) -> tuple[Blocks, Layout]:
    """Find the records of `log.bin` that hold a second of acceleration."""
    sizes = np.full(256, -1)
    for type_, layout in _LAYOUT_BY_TYPE.items():
        sizes[type_] = ceil(rate_hz * layout.sample_bytes)
    records = find_records(
        log,
        _HEADER,
        lambda rows: rows[:, 0] == _SEPARATOR,
        lambda found: found.field("size") == sizes[found.field("type")],
    )
    records = _drop_damaged(records)
    if not len(records):
        raise CaptureError(
            f"it holds no raw acceleration at its rate of {rate_hz} Hz. Check that the device "
            "was set to record raw data, and download it again."
        )
    records = records[most_common_mask(records.field("type"), "records of another layout")]
    warn(_IDLE_SLEEP, sum(1 for _ in _IDLE_SLEEP_EVENT.finditer(log)))
    layout = _LAYOUT_BY_TYPE[int(records.headers["type"][0])]
    blocks = Blocks(
        records.data,
        layout.sample_bytes,
        rate_hz,
        starts=records.starts + _HEADER.itemsize,
        counts=np.full(len(records), rate_hz),
        timestamps_s=records.field("timestamp").astype(float),
        stamped=np.zeros(len(records)),
        sequence=np.arange(len(records)),
    )
    return blocks, layout


def _drop_damaged(records: Records) -> Records:
    """Keep the records whose bytes, with their checksum, give 0xFF by exclusive or.

    A header within such a record is only samples that look like one.
    """
    lengths = _HEADER.itemsize + records.field("size") + 1
    ends = records.starts + lengths
    is_intact = np.zeros(len(records), bool)
    for length in np.unique(lengths):
        rows = np.flatnonzero((lengths == length) & (ends <= len(records.data)))
        for batch in np.array_split(rows, len(rows) * length // _CHECKED_BYTES_AT_ONCE + 1):
            whole_records = bytes_at(records.data, records.starts[batch], length)
            is_intact[batch] = np.bitwise_xor.reduce(whole_records, axis=1) == 0xFF
    covered_to = np.maximum.accumulate(np.append(0, ends * is_intact))[:-1]
    is_record = records.starts >= covered_to
    warn(
        "records that were cut off or failed their checksum were dropped",
        is_record[~is_intact].sum(),
    )
    return records[is_record & is_intact]


def stated_counts_per_g(log: bytes) -> float | None:
    """Return the scale that the log's parameters give, as a 24-bit fraction and an exponent."""
    parameter = _SCALE_PARAMETER.search(log[:_MAX_PREAMBLE_BYTES])
    if not parameter:
        return None
    fraction, exponent = (
        int.from_bytes(part, "little", signed=True) for part in parameter.groups()
    )
    counts_per_g = fraction * 2.0 ** (exponent - 23)
    low, high = COUNTS_PER_G_RANGE
    return counts_per_g if low <= counts_per_g <= high else None


def split_old_log(log: bytes, rate_hz: int, start_s: float) -> tuple[Blocks, Layout]:
    """Split `activity.bin`, which is samples without any clock, into the seconds that vary.

    It cannot hold a gap, so idle sleep shows only as one sample that is repeated.
    """
    sample_count = int(len(log) / _ACTIVITY.sample_bytes)
    if rate_hz % 2 or not sample_count:
        raise CaptureError(f"it holds no samples at {rate_hz} Hz. Download it again.")
    firsts = np.arange(0, sample_count, rate_hz)
    blocks = Blocks(
        np.frombuffer(log, np.uint8),
        _ACTIVITY.sample_bytes,
        rate_hz,
        starts=(firsts * _ACTIVITY.sample_bytes).astype(int),
        counts=np.minimum(rate_hz, sample_count - firsts),
        timestamps_s=start_s + firsts / rate_hz,
        stamped=np.zeros(len(firsts)),
        sequence=firsts,
    )
    is_idle = np.concatenate([_constant_mask(blocks.payloads(rows)) for rows in blocks.batches()])
    is_idle &= blocks.counts > 1
    warn(_IDLE_SLEEP, np.sum(np.diff(is_idle.astype(int), prepend=0) > 0))
    return blocks[~is_idle], _ACTIVITY


def _constant_mask(payloads: Array) -> Array:
    counts = _ACTIVITY.counts(payloads).reshape(3, len(payloads), -1)
    return np.asarray((counts == counts[:, :, :1]).all(axis=(0, 2)))
