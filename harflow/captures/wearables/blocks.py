"""Blocks of samples, each with one timestamp, which is how all these devices save them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np

from harflow.captures.binary_logs import bytes_at
from harflow.core.streams import Array, FloatArray

_BATCH_SAMPLES = 2**15  # Few enough to be decoded within the processor's cache.


@dataclass(frozen=True)
class Blocks:
    """Blocks whose samples begin at the byte offsets `starts` of `data`.

    A block holds `counts` samples, and its sample number `stamped` was taken at `timestamps_s`,
    in local time since 1970. `sequence` is the device's own count of its blocks.
    """

    data: Array
    sample_bytes: float
    nominal_rate_hz: float
    starts: Array
    counts: Array
    timestamps_s: FloatArray
    stamped: Array
    sequence: Array

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Array) -> "Blocks":
        return replace(
            self,
            starts=self.starts[rows],
            counts=self.counts[rows],
            timestamps_s=self.timestamps_s[rows],
            stamped=self.stamped[rows],
            sequence=self.sequence[rows],
        )

    def batches(self) -> Iterator[slice]:
        """Split the blocks into short runs of equal counts."""
        changes = np.flatnonzero(np.diff(self.counts)) + 1
        for first, end in pairwise([0, *changes, len(self)]):
            size = _BATCH_SAMPLES // int(self.counts[first]) + 1
            for row in range(first, end, size):
                yield slice(row, min(row + size, end))

    def payloads(self, rows: slice) -> Array:
        """Return a row of bytes for each of these blocks, which must have equal counts."""
        size = ceil(self.counts[rows.start] * self.sample_bytes)
        return bytes_at(self.data, self.starts[rows], size)


def unpack_12_bits(payloads: Array, axes: int) -> Array:
    """Unpack rows of signed 12-bit values, high bits first, into a row for each axis."""
    value_count = payloads.shape[1] * 2 // 3 // axes * axes
    # Each value lies within a pair of bytes: an even one at its top, an odd one at its bottom.
    first_bytes = np.arange(value_count) * 3 // 2
    pairs = payloads[:, first_bytes].astype(np.int16) << 8 | payloads[:, first_bytes + 1]
    pairs[:, 1::2] <<= 4
    return np.asarray(pairs >> 4).reshape(-1, axes).T
