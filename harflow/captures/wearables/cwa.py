"""Axivity's `.cwa`, from an AX3 or AX6: a header, then blocks of 512 bytes.

The header's field for a time zone is unused, according to the format's authors.
"""

from functools import partial

import numpy as np

from harflow.captures import limits
from harflow.captures.binary_logs import (
    Records,
    bytes_at,
    find_records,
    header_dtype,
    most_common_mask,
)
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.tables.units import GRAVITY
from harflow.captures.wearables.block_assembly import Decoder, assemble_blocks
from harflow.captures.wearables.blocks import Blocks
from harflow.captures.wearables.dates import seconds_since_1970
from harflow.core.streams import Array
from harflow.core.warnings import warn

_FILE_MAGIC = b"MD\xfc\x03"
_BLOCK_MAGIC = b"AX\xfc\x01"
_FILE_HEADER_BYTES = 1024
_BLOCK_BYTES = 512
_PAYLOAD_BYTES = 480
_CHECKED_AT_ONCE = 1024
_HEADER = header_dtype(
    30,
    magic=(0, "S4"),
    fraction=(4, "<u2"),
    session=(6, "<u4"),
    sequence=(10, "<u4"),
    timestamp=(14, "<u4"),
    scales=(18, "<u2"),
    rate_code=(24, "u1"),
    layout=(25, "u1"),
    timestamp_offset=(26, "<i2"),
    count=(28, "<u2"),
)
# A layout's high digit is the number of axes, and its low digit the bytes of each.
_PACKED = 0x30
_SAMPLE_BYTES = {_PACKED: 4, 0x32: 6, 0x62: 12, 0x92: 18}
_MAG_COUNTS_PER_UT = 16


def recognises(file: File) -> bool:
    return file.head.startswith(_FILE_MAGIC) or file.head.startswith(
        _BLOCK_MAGIC, _FILE_HEADER_BYTES
    )


def read(file: File, options: ReadOptions) -> Capture:
    limits.check_size(file.size, limits.MAX_CWA_BYTES, "it is", "Split it into several recordings.")
    content = memoryview(file.buffer())[_FILE_HEADER_BYTES:]
    records = find_records(content, _HEADER, _starts_like_a_block, _is_valid)
    records = records.complete(np.full(len(records), _BLOCK_BYTES - _HEADER.itemsize))
    records = _drop_damaged(records)
    is_usual = most_common_mask(
        _settings(records), "blocks from another session or with other settings"
    )
    records = records[is_usual]
    return assemble_blocks(_blocks(records), _decoders(records), options)


def _starts_like_a_block(rows: Array) -> Array:
    return np.asarray((rows[:, 0] == _BLOCK_MAGIC[0]) & (rows[:, 1] == _BLOCK_MAGIC[1]))


def _is_valid(records: Records) -> Array:
    layouts = records.field("layout")
    counts = records.field("count")
    fits = [
        (layouts == layout) & (counts * size <= _PAYLOAD_BYTES)
        for layout, size in _SAMPLE_BYTES.items()
    ]
    return np.asarray((records.headers["magic"] == _BLOCK_MAGIC) & np.any(fits, axis=0))


def _drop_damaged(records: Records) -> Records:
    """Keep the blocks whose 16-bit words add up to zero."""
    sums = [
        bytes_at(records.data, starts, _BLOCK_BYTES).view("<u2").sum(axis=1, dtype=np.uint16)
        for starts in np.array_split(records.starts, len(records) // _CHECKED_AT_ONCE + 1)
    ]
    is_intact = np.concatenate(sums) == 0
    if not is_intact.any():
        raise CaptureError("every block fails its checksum. Download it from the device again.")
    warn("blocks of samples that failed their checksum were dropped", np.sum(~is_intact))
    return records[is_intact]


def _settings(records: Records) -> Array:
    """Combine the fields that must not change within a recording into one number."""
    scale_bits = records.field("scales") >> 10
    layout_and_rate = records.field("layout") << 8 | records.field("rate_code")
    return np.asarray(records.field("session") << 24 | scale_bits << 16 | layout_and_rate)


def _blocks(records: Records) -> Blocks:
    rate_hz = 3200 / 2 ** (15 - int(records.field("rate_code")[0] & 15))
    packed = records.field("timestamp")
    whole_s = seconds_since_1970(
        year=2000 + (packed >> 26),
        month=packed >> 22 & 15,
        day=packed >> 17 & 31,
        hour=packed >> 12 & 31,
        minute=packed >> 6 & 63,
        second=packed & 63,
    )
    # Without its top bit, this field is the device's number.
    fraction_s = np.maximum(records.field("fraction") - 2**15, 0) / 2**15
    # For older readers, the device moves the offset back to the whole second, at a whole rate.
    stamped = records.field("timestamp_offset") + np.floor(fraction_s * int(rate_hz))
    return Blocks(
        records.data,
        sample_bytes=_SAMPLE_BYTES[int(records.field("layout")[0])],
        nominal_rate_hz=rate_hz,
        starts=records.starts + _HEADER.itemsize,
        counts=records.field("count"),
        timestamps_s=whole_s + fraction_s,
        stamped=stamped,
        sequence=records.field("sequence"),
    )


def _decoders(records: Records) -> dict[str, Decoder]:
    layout = int(records.headers["layout"][0])
    scales = int(records.headers["scales"][0])
    gyro_code = scales >> 10 & 7
    gyro_range_deg_s = 8000 / 2**gyro_code if gyro_code else 2000
    to_si = {
        "acc": GRAVITY / 2 ** (8 + (scales >> 13)),
        "gyro": np.radians(gyro_range_deg_s) / 2**15,
        "mag": 1 / _MAG_COUNTS_PER_UT,
    }
    if layout == _PACKED:
        return {"acc": partial(_decode_packed, to_si["acc"])}
    axes = layout >> 4
    order = ["acc"] if axes == 3 else ["gyro", "acc", "mag"][: axes // 3]
    return {
        quantity: partial(_decode_words, axes, 3 * order.index(quantity), to_si[quantity])
        for quantity in sorted(order)
    }


def _decode_packed(to_si: float, payloads: Array) -> Array:
    """Decode 32-bit words that hold, from the top, an exponent of 2 bits and z, y and x of 10."""
    words = payloads.view("<i4").ravel()
    counts = words << np.array([[22], [12], [2]], np.int32)
    counts >>= 22
    counts <<= words >> 30 & 3
    return np.asarray(np.multiply(counts, to_si, dtype=np.float32))


def _decode_words(axes: int, first: int, to_si: float, payloads: Array) -> Array:
    counts = payloads.view("<i2").reshape(-1, axes).T[first : first + 3]
    return np.asarray(np.multiply(counts, to_si, dtype=np.float32, order="C"))
