"""Atheros CSI, as the Atheros CSI Tool logs it (Xie et al. 2015)."""

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, in_range, most_common_mask
from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.clock import stamps
from harflow.captures.files import File
from harflow.captures.wifi.packets import csi_capture, sender_mask, stack_links
from harflow.core.streams import Array

_HEADER = binary_logs.header_dtype(
    27,
    size=(0, "<u2"),  # of all that follows it
    clock_us=(2, "<u8"),
    csi_bytes=(10, "<u2"),
    channel_mhz=(12, "<u2"),
    tones=(18, "u1"),
    rx=(19, "u1"),
    tx=(20, "u1"),
    frame_bytes=(25, "<u2"),
)
_VALUE_BITS = 10
_SENDER_OFFSET = 10  # in the Wi-Fi frame, which follows the CSI


def recognises(file: File) -> bool:
    return len(_find_records(file.head)) > 0


def read(file: File, options: ReadOptions) -> Capture:
    records = _find_records(file.buffer())
    # Newer files start with a byte that gives the byte order.
    complete = records.complete(
        records.field("csi_bytes") + records.field("frame_bytes"), framing_bytes=1
    )
    packets = complete[sender_mask(_senders(complete), options.sender)]
    packets = packets[
        most_common_mask(
            packets.field("tones"), "packets whose bandwidth differs from the majority"
        )
    ]
    tones = int(packets.headers["tones"][0])

    def unpack(rows: Array, rx: int, tx: int) -> Array:
        return unpack_values(packets[rows], tones * rx * tx).reshape(-1, tones, rx, tx)

    csi = stack_links(packets.field("rx"), packets.field("tx"), tones, unpack)
    # The field is wider than the card's counter.
    timestamps_s = stamps.unwrap(packets.headers["clock_us"].astype(np.uint32), bits=32) / 1e6
    return csi_capture(timestamps_s, csi, options, len(complete))


def unpack_values(packets: Records, count: int) -> Array:
    """Decode the `count` complex values that follow each header, as the card packs them."""
    bit_offsets = _VALUE_BITS * np.arange(2 * count)
    iq = binary_logs.signed_fields(packets, bit_offsets, _VALUE_BITS)
    return np.asarray(iq[:, 1::2] + np.complex64(1j) * iq[:, 0::2])


def _find_records(content: bytes | memoryview) -> Records:
    """Find the records in either byte order: a header is in that of the machine that logged it."""

    def prefilter(windows: Array) -> Array:
        return np.asarray((windows[:, 18] == 56) | (windows[:, 18] == 114))

    def validate(records: Records) -> Array:
        rx, tx = records.field("rx"), records.field("tx")
        csi_bytes = records.field("csi_bytes")
        padding_bits = 8 * csi_bytes - 2 * _VALUE_BITS * records.field("tones") * rx * tx
        size = _HEADER.itemsize - 2 + csi_bytes + records.field("frame_bytes")
        # A popular receiver script writes the size in its own machine's byte order.
        stated_size = records.headers["size"]
        return np.asarray(
            in_range(rx, 1, 3)
            & in_range(tx, 1, 3)
            & in_range(padding_bits, 0, 31)
            & ((stated_size == size) | (stated_size.byteswap() == size))
        )

    little, big = (
        binary_logs.find_records(content, header, prefilter, validate)
        for header in (_HEADER, _HEADER.newbyteorder())
    )
    starts = np.concatenate([little.starts, big.starts])
    headers = np.concatenate([little.headers, big.headers], dtype=_HEADER)
    return Records(little.data, starts, headers)[np.argsort(starts)]


def _senders(packets: Records) -> Array:
    """Return each packet's sender address, or zeros if its frame was not logged."""
    addresses = np.zeros((len(packets), 6), np.uint8)
    has_frame = packets.field("frame_bytes") >= _SENDER_OFFSET + 6
    addresses[has_frame] = packets[has_frame].bodies(
        6, packets.field("csi_bytes")[has_frame] + _SENDER_OFFSET
    )
    return addresses
