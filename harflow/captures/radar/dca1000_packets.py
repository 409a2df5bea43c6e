"""The samples that a DCA1000 sent, out of a file that may still hold its UDP packets' headers."""

import numpy as np

from harflow.captures.binary_logs import header_dtype
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array
from harflow.core.warnings import warn

_PAYLOAD_BYTES = 1456
_MAX_PAYLOAD_BYTES = 9000
# A packet has its number, and the count of bytes before it, of which these are the low 32 bits.
_AS_SENT = header_dtype(10, sequence=(0, "<u4"), count=(4, "<u4"))
# Older versions of mmWave Studio save its length between the two.
_AS_SAVED = header_dtype(14, sequence=(0, "<u4"), count=(8, "<u4"))
_FIRST_PACKETS = 16


def find_header(head: bytes) -> tuple[np.dtype[np.void], int] | None:
    """Find the header of a file's packets and the size of their payload, if it has packets."""
    stated_bytes = int.from_bytes(head[4:8], "little")
    layouts = [(_AS_SAVED, _PAYLOAD_BYTES), (_AS_SENT, _PAYLOAD_BYTES)]
    if 0 < stated_bytes <= _MAX_PAYLOAD_BYTES:
        layouts.append((_AS_SAVED, stated_bytes))
    for header, payload_bytes in layouts:
        data = np.frombuffer(head, np.uint8)[: _FIRST_PACKETS * (header.itemsize + payload_bytes)]
        sequence, is_sound = _read_headers(data, header, payload_bytes)
        # Numbers that are a few apart do not come about by chance.
        steps = np.diff(np.unique(sequence[is_sound]))
        if 2 * np.sum(steps < _FIRST_PACKETS) >= max(len(sequence), 1):
            return header, payload_bytes
    return None


def unpack(data: Array, header: np.dtype[np.void], payload_bytes: int) -> tuple[Array, int]:
    """Put the payloads in order, with zeros for lost ones. Also count the bytes before them."""
    sequence, is_sound = _read_headers(data, header, payload_bytes)
    numbers, rows = np.unique(sequence[is_sound], return_index=True)
    if numbers[-1] - numbers[0] > 2 * len(numbers) or 2 * len(numbers) <= len(sequence):
        raise CaptureError(
            "half of its packets are lost, damaged or duplicated. Copy it again, or capture it "
            "with a longer packet delay."
        )
    # Only a later part of a capture starts far from its first packet.
    first = int(numbers[0]) if numbers[0] > _FIRST_PACKETS else min(int(numbers[0]), 1)
    warn("packets that were damaged or saved twice were dropped", len(sequence) - len(numbers))
    warn("packets that were out of order were sorted", np.sum(np.diff(rows) < 0))
    samples = np.zeros((numbers[-1] - first + 1) * payload_bytes, np.uint8)
    starts = np.flatnonzero(is_sound)[rows] * (header.itemsize + payload_bytes) + header.itemsize
    payload = data[:0]
    for number, start in zip((numbers - first).tolist(), starts.tolist(), strict=True):
        payload = data[start : start + payload_bytes]
        samples[number * payload_bytes :][: len(payload)] = payload
    end = len(samples) - payload_bytes + len(payload)
    return samples[:end], max(first - 1, 0) * payload_bytes


def _read_headers(
    data: Array, header: np.dtype[np.void], payload_bytes: int
) -> tuple[Array, Array]:
    """Return each packet's number, and whether its count of bytes goes with that."""
    packet_bytes = header.itemsize + payload_bytes
    count = (len(data) + payload_bytes) // packet_bytes
    headers = np.ndarray(count, header, data, strides=(packet_bytes,))
    sequence = headers["sequence"].astype(np.int64)
    shortfall = (sequence * payload_bytes - headers["count"]) % 2**32
    return sequence, (shortfall <= payload_bytes) & (sequence < 2**27)
