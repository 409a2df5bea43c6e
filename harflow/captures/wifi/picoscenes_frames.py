"""Find the frames of a PicoScenes file, and the named segments that each consists of."""

from dataclasses import dataclass

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, in_range
from harflow.core.streams import Array
from harflow.core.warnings import warn

_MAGIC = 0x20150315
_HEADER = binary_logs.header_dtype(
    11,
    size=(0, "<u4"),  # of all that follows it
    magic=(4, "<u4"),
    version=(8, "<u2"),
    segments=(10, "u1"),
)
_SEGMENT_NAMES = ("RxSBasic", "ExtraInfo", "MVMExtra", "CSI")
_NAME_BYTES = 10  # enough to tell those from all others
_MAX_SEGMENTS = 32


@dataclass(frozen=True)
class Segments:
    """One segment of each frame: where its body lies in `data`. It is empty if there is none."""

    data: Array
    starts: Array
    ends: Array
    versions: Array

    def __getitem__(self, rows: Array) -> "Segments":
        return Segments(self.data, self.starts[rows], self.ends[rows], self.versions[rows])

    def bytes_at(self, offset: int | Array, size: int) -> Array:
        """Return `size` bytes of each body, or zeros if the body ends before them."""
        starts = self.starts + offset
        is_inside = starts + size <= self.ends
        content = np.zeros((len(starts), size), np.uint8)
        content[is_inside] = binary_logs.bytes_at(self.data, starts[is_inside], size)
        return content

    def field(self, offset: int | Array, dtype: str) -> Array:
        """Return an integer of each body as int64, or zero if the body ends before it."""
        return self.bytes_at(offset, np.dtype(dtype).itemsize).view(dtype)[:, 0].astype(np.int64)


def find_frames(content: bytes | memoryview) -> Records:
    def prefilter(windows: Array) -> Array:
        return np.asarray((windows[:, 4] == _MAGIC % 256) & (windows[:, 7] == _MAGIC >> 24))

    def validate(records: Records) -> Array:
        return np.asarray(
            (records.field("magic") == _MAGIC)
            & in_range(records.field("version"), 1, 2)
            & in_range(records.field("segments"), 1, _MAX_SEGMENTS)
            & (records.field("size") > _HEADER.itemsize)
        )

    return binary_logs.find_records(content, _HEADER, prefilter, validate)


def complete_frames(frames: Records) -> Records:
    """Keep the whole frames, but not those that another carries, as an echo's reply does."""
    ends = frames.starts + 4 + frames.field("size")
    is_intact = np.isin(ends, frames.starts) | (ends == len(frames.data))
    covered_to = np.maximum.accumulate(np.append(0, ends * is_intact))[:-1]
    outer = frames[frames.starts >= covered_to]
    return outer.complete(outer.field("size") + 4 - _HEADER.itemsize)


def split(frames: Records) -> tuple[dict[str, Segments], Segments]:
    """Return the segments in use by their names, and the Wi-Fi frames that follow them."""
    # The second version counts its Wi-Fi frames, and gives the size of each.
    is_counted = frames.field("version") == 2
    rest = Segments(
        frames.data,
        frames.starts + _HEADER.itemsize + 2 * is_counted,
        frames.starts + 4 + frames.field("size"),
        frames.field("version"),
    )
    by_name = {
        name: Segments(frames.data, *np.zeros((3, len(frames)), np.int64))
        for name in _SEGMENT_NAMES
    }
    counts = frames.field("segments")
    is_damaged = np.zeros(len(frames), bool)
    for position in range(counts.max()):
        rows = np.flatnonzero((position < counts) & ~is_damaged)
        names, segments = _first_segments(rest[rows])
        is_damaged[rows] = (segments.starts > segments.ends) | (segments.ends > rest.ends[rows])
        rest.starts[rows] = segments.ends
        for name, named in by_name.items():
            is_named = names == name.encode()
            named.starts[rows[is_named]] = segments.starts[is_named]
            named.ends[rows[is_named]] = segments.ends[is_named]
            named.versions[rows[is_named]] = segments.versions[is_named]
    warn("frames whose segments do not fit in them were dropped", is_damaged.sum())
    sized_ends = np.minimum(rest.starts + 4 + rest.field(0, "<u4"), rest.ends)
    wifi_frames = Segments(
        frames.data,
        rest.starts + 4 * is_counted,
        np.where(is_counted, sized_ends, rest.ends),
        rest.versions,
    )
    return {name: named[~is_damaged] for name, named in by_name.items()}, wifi_frames[~is_damaged]


def _first_segments(rest: Segments) -> tuple[Array, Segments]:
    """Parse the segment that each starts with: its size, its name's size, its name, its version."""
    name_bytes = rest.field(4, "u1")
    names = rest.bytes_at(5, _NAME_BYTES) * (np.arange(_NAME_BYTES) < name_bytes[:, None])
    segments = Segments(
        rest.data,
        rest.starts + 7 + name_bytes,
        rest.starts + 4 + rest.field(0, "<u4"),
        rest.field(5 + name_bytes, "<u2"),
    )
    return names.view(f"S{_NAME_BYTES}")[:, 0], segments
