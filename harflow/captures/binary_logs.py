"""Records in a binary log.

They are found wherever a header agrees with itself, and not by following lengths from one to the
next. So damage costs only its own record, and no length is used before it is checked.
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
    """The `headers` that were found in `data`, and where each `starts`."""

    data: Array
    starts: Array
    headers: Array

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Array | slice) -> "Records":
        return Records(self.data, self.starts[rows], self.headers[rows])

    def field(self, name: str) -> Array:
        """A field of the headers, wide enough for arithmetic."""
        return self.headers[name].astype(np.int64)

    def bodies(self, size: int, skip: int | Array = 0) -> Array:
        """`size` bytes of each record, from `skip` bytes after its header."""
        return rows_at(self.data, self.starts + self.headers.itemsize + skip, size)

    def whole(self, body_bytes: Array, framing_bytes: int = 0) -> "Records":
        """Those that end before the next starts. Up to `framing_bytes` may stand before one."""
        ends = self.starts + self.headers.itemsize + body_bytes
        whole = ends <= np.append(self.starts[1:], len(self.data))
        if not whole.any():
            raise CaptureError(
                "it holds no whole record. Check that it was copied to its end, and the "
                "manifest's format if one is given."
            )
        warn(CUT_OFF, np.sum(~whole))
        skipped = np.sum(self.starts - np.append(0, ends[:-1]) > framing_bytes)
        warn(SKIPPED, skipped + (ends[-1] < len(self.data)))
        return self if whole.all() else self[whole]


def layout(size: int, /, **fields: tuple[int, Any]) -> np.dtype[np.void]:
    """A header of `size` bytes, from the offset and type of those fields that matter."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype(
        {"names": list(fields), "offsets": offsets, "formats": formats, "itemsize": size}
    )


def rows_at(data: Array, starts: Array, size: int) -> Array:
    """The `size` bytes from each start. As one item each, they are copied several times faster."""
    items = np.ndarray(max(0, len(data) - size + 1), f"V{size}", data, strides=(1,))
    return items[starts].view(np.uint8).reshape(-1, size)


def find(
    content: bytes | memoryview,
    header: np.dtype[np.void],
    likely: Callable[[Array], Array],
    sound: Callable[[Records], Array],
) -> Records:
    """`likely` sifts all places by their bytes, a column for each; `sound` checks what is left."""
    data = np.frombuffer(content, np.uint8)
    starts, heads = [np.empty(0, int)], [np.empty((0, header.itemsize), np.uint8)]
    for first in range(0, len(data) - header.itemsize + 1, _BLOCK_BYTES):
        block = data[first : first + _BLOCK_BYTES + header.itemsize - 1]
        places = first + np.flatnonzero(likely(sliding_window_view(block, header.itemsize)))
        octets = rows_at(data, places, header.itemsize)
        kept = np.flatnonzero(sound(Records(data, places, octets.view(header)[:, 0])))
        starts.append(places[kept])
        heads.append(octets.take(kept, axis=0))
    return Records(data, np.concatenate(starts), np.concatenate(heads).view(header)[:, 0])


def within(values: Array, low: float, high: float) -> Array:
    return np.asarray((low <= values) & (values <= high))


def commonest(keys: Array, others: str) -> Array:
    """Which rows have the commonest key. The warning about the rest calls them `others`."""
    _, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    usual = np.asarray(which.ravel() == counts.argmax())
    warn(f"{others} were dropped", np.sum(~usual))
    return usual
