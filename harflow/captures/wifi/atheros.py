"""Atheros CSI, as the Atheros CSI Tool logs it (Xie et al. 2015)."""

import numpy as np

from harflow.captures import binary_logs, clock_repair
from harflow.captures.binary_logs import Records, commonest, within
from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.files import File
from harflow.captures.wifi.packets import by_antennas, csi_capture, from_one_sender
from harflow.core.streams import Array

_HEADER = binary_logs.layout(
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
_BITS = 10
_SENDER_AT = 10  # in the Wi-Fi frame, which follows the CSI


def recognises(file: File) -> bool:
    return len(_find(file.head)) > 0


def read(file: File, options: ReadOptions) -> Capture:
    found = _find(file.buffer())
    # Newer files start with a byte that gives the byte order.
    whole = found.whole(found.field("csi_bytes") + found.field("frame_bytes"), framing_bytes=1)
    packets = whole[from_one_sender(_senders(whole), options.sender)]
    packets = packets[commonest(packets.field("tones"), "packets of another bandwidth than most")]
    tones = int(packets.headers["tones"][0])

    def unpack(rows: Array, rx: int, tx: int) -> Array:
        byte, bit = np.divmod(_BITS * np.arange(2 * tones * rx * tx), 8)
        octets = packets[rows].bodies(byte[-1] + 2).astype(np.uint16)
        pairs = octets[:, byte] | octets[:, byte + 1] << 8
        # Up to the top of the word and down again, which keeps the sign.
        parts = (pairs << (16 - _BITS - bit).astype(np.uint16)).view(np.int16) >> 16 - _BITS
        return np.asarray(parts[:, 1::2] + np.complex64(1j) * parts[:, 0::2]).reshape(
            -1, tones, rx, tx
        )

    csi = by_antennas(packets.field("rx"), packets.field("tx"), tones, unpack)
    # The field is wider than the card's counter.
    stamps_s = clock_repair.unwrap(packets.headers["clock_us"].astype(np.uint32), bits=32) / 1e6
    return csi_capture(stamps_s, csi, options, len(whole))


def _find(content: bytes | memoryview) -> Records:
    """Headers are in the byte order of the machine that logged them."""

    def likely(at: Array) -> Array:
        return np.asarray((at[:, 18] == 56) | (at[:, 18] == 114))

    def sound(found: Records) -> Array:
        rx, tx, csi_bytes = found.field("rx"), found.field("tx"), found.field("csi_bytes")
        spare_bits = 8 * csi_bytes - 2 * _BITS * found.field("tones") * rx * tx
        return np.asarray(
            within(rx, 1, 3)
            & within(tx, 1, 3)
            & within(spare_bits, 0, 31)
            & (found.field("size") == _HEADER.itemsize - 2 + csi_bytes + found.field("frame_bytes"))
        )

    little, big = (
        binary_logs.find(content, each, likely, sound) for each in (_HEADER, _HEADER.newbyteorder())
    )
    starts = np.concatenate([little.starts, big.starts])
    headers = np.concatenate([little.headers, big.headers], dtype=_HEADER)
    return Records(little.data, starts, headers)[np.argsort(starts)]


def _senders(packets: Records) -> Array:
    """Zeros for a packet whose frame was not logged."""
    addresses = np.zeros((len(packets), 6), np.uint8)
    logged = packets.field("frame_bytes") >= _SENDER_AT + 6
    addresses[logged] = packets[logged].bodies(6, packets.field("csi_bytes")[logged] + _SENDER_AT)
    return addresses
