"""Find the records in a binary log.

A record is recognised wherever a header is consistent with itself, and not by following lengths
from one to the next. So damage costs only its own record, and no length is used before it is
checked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harflow.captures.capture import CaptureError
from harflow.core.streams import Array
from harflow.core.warnings import warn

CUT_OFF = "records that were cut off were dropped"
SKIPPED = "stretches that hold no samples were skipped"

_BLOCK_BYTES = 2**19


@dataclass(frozen=True)
class Records:
    """The `headers` found in `data`, and the byte offset at which each `starts`."""

    data: Array
    starts: Array
    headers: Array

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Array | slice) -> "Records":
        return Records(self.data, self.starts[rows], self.headers[rows])

    def field(self, name: str) -> Array:
        """Return a header field as int64, so that arithmetic on it does not overflow."""
        return self.headers[name].astype(np.int64)

    def bodies(self, size: int, skip: int | Array = 0) -> Array:
        """Return `size` bytes of each record, starting `skip` bytes after its header."""
        return bytes_at(self.data, self.starts + self.headers.itemsize + skip, size)

    def complete(self, body_bytes: Array, framing_bytes: int = 0) -> "Records":
        """Keep the records that end before the next one starts, and warn about the rest.

        Up to `framing_bytes` may precede a record without counting as a skipped stretch.
        """
        ends = self.starts + self.headers.itemsize + body_bytes
        is_complete = ends <= np.append(self.starts[1:], len(self.data))
        if not is_complete.any():
            raise CaptureError(
                "it holds no whole record. Check that it was copied completely, and check the "
                "manifest's format if one is given."
            )
        warn(CUT_OFF, np.sum(~is_complete))
        skipped = np.sum(self.starts - np.append(0, ends[:-1]) > framing_bytes)
        warn(SKIPPED, skipped + (ends[-1] < len(self.data)))
        return self if is_complete.all() else self[is_complete]


def header_dtype(size: int, /, **fields: tuple[int, Any]) -> np.dtype[np.void]:
    """Build the dtype of a header of `size` bytes from the (offset, type) of the fields in use."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype(
        {"names": list(fields), "offsets": offsets, "formats": formats, "itemsize": size}
    )


def bytes_at(data: Array, starts: Array, size: int) -> Array:
    """Return the `size` bytes at each start, a row for each.

    Each row is indexed as one item, which copies several times faster.
    """
    items = np.ndarray(max(0, len(data) - size + 1), f"V{size}", data, strides=(1,))
    return items[starts].view(np.uint8).reshape(-1, size)


def find_records(
    content: bytes | memoryview,
    header: np.dtype[np.void],
    prefilter: Callable[[Array], Array],
    validate: Callable[[Records], Array],
) -> Records:
    """Scan `content` for records with this header.

    `prefilter` is a cheap test of every offset: it gets a row for each, with a column for each byte
    of the header. `validate` checks the parsed headers that pass it.
    """
    data = np.frombuffer(content, np.uint8)
    starts = [np.empty(0, int)]
    headers = [np.empty((0, header.itemsize), np.uint8)]
    for block_start in range(0, len(data) - header.itemsize + 1, _BLOCK_BYTES):
        block = data[block_start : block_start + _BLOCK_BYTES + header.itemsize - 1]
        offsets = block_start + np.flatnonzero(
            prefilter(sliding_window_view(block, header.itemsize))
        )
        candidates = bytes_at(data, offsets, header.itemsize)
        valid = np.flatnonzero(validate(Records(data, offsets, candidates.view(header)[:, 0])))
        starts.append(offsets[valid])
        headers.append(candidates.take(valid, axis=0))
    return Records(data, np.concatenate(starts), np.concatenate(headers).view(header)[:, 0])


def signed_fields(records: Records, bit_offsets: Array, bits: int) -> Array:
    """Return the signed integers at these bits of each body. None may span more than two bytes."""
    first_byte, bit = np.divmod(bit_offsets, 8)
    last_byte = (bit_offsets + bits - 1) // 8
    bodies = records.bodies(last_byte.max() + 1).astype(np.uint16)
    words = bodies[:, first_byte] | bodies[:, last_byte] << 8
    # Shifting to the top of the word and down again extends the sign.
    return np.asarray((words << (16 - bits - bit).astype(np.uint16)).view(np.int16) >> 16 - bits)


def in_range(values: Array, low: float, high: float) -> Array:
    return np.asarray((low <= values) & (values <= high))


def most_common_mask(keys: Array, description: str) -> Array:
    """Mark the rows that have the most common key, and warn that the rest were dropped.

    `description` is what the warning calls the rest.
    """
    if (keys == keys[:1]).all():
        return np.ones(len(keys), bool)
    _, key_index, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    is_most_common = np.asarray(key_index.ravel() == counts.argmax())
    warn(f"{description} were dropped", np.sum(~is_most_common))
    return is_most_common
