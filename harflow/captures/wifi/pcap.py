"""UDP datagrams in a pcap or pcapng file, as tcpdump and Wireshark save them."""

import re
from typing import NamedTuple

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, in_range
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_PCAPNG_MAGIC = b"\x0a\x0d\x0d\x0a"
# By a pcap file's first bytes: its byte order, and the ticks in a second.
_PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
# Ethernet, and the two headers of Linux's `any` interface.
_LINK_BYTES = {1: 14, 113: 16, 276: 20}
_RECORD_BYTES = 16
_IP_BYTES = 20
_UDP_BYTES = 8
# A file's own header, at the most.
_PCAP_FRAMING_BYTES = 24
_PCAPNG_FRAMING_BYTES = 300


class _FileHeader(NamedTuple):
    byte_order: str
    ticks_hz: int
    link_bytes: int


def recognises(head: bytes) -> bool:
    return head[:4] in (*_PCAP_MAGICS, _PCAPNG_MAGIC)


def datagrams(content: bytes, port: int) -> tuple[Records, Array, FloatArray]:
    """Find the complete datagrams to a port.

    Returns the records whose bodies they are, their sizes and their times.
    """
    byte_order, ticks_hz, link_bytes = _parse_file_header(content)
    udp_offset = _RECORD_BYTES + link_bytes + _IP_BYTES
    # Both formats have the time and two lengths right before each packet.
    header = binary_logs.header_dtype(
        udp_offset + _UDP_BYTES,
        high=(0, f"{byte_order}u4"),
        low=(4, f"{byte_order}u4"),
        saved_bytes=(8, f"{byte_order}u4"),
        ip_version=(udp_offset - _IP_BYTES, "u1"),
        udp_bytes=(udp_offset + 4, ">u2"),
    )

    def prefilter(windows: Array) -> Array:
        return np.asarray(
            (windows[:, udp_offset + 2] == port >> 8) & (windows[:, udp_offset + 3] == port % 256)
        )

    def validate(records: Records) -> Array:
        trailer_bytes = (
            records.field("saved_bytes") - records.field("udp_bytes") - link_bytes - _IP_BYTES
        )
        return np.asarray((records.headers["ip_version"] == 0x45) & in_range(trailer_bytes, 0, 64))

    records = binary_logs.find_records(content, header, prefilter, validate)
    if not len(records):
        raise CaptureError(
            f"it is a packet capture with no whole UDP packet to port {port}, where Nexmon sends "
            f"its CSI. Capture it with `tcpdump -i wlan0 dst port {port} -w FILE`."
        )
    body_bytes = records.field("saved_bytes") + _RECORD_BYTES - header.itemsize
    is_pcapng = content.startswith(_PCAPNG_MAGIC)
    if is_pcapng:
        body_bytes += -records.field("saved_bytes") % 4 + 4  # padding, and the block's length again
    # Where a file was cut and another appended, the second one's header may fill the hole.
    appended_starts = [match.start() for match in re.finditer(re.escape(content[:8]), content)][1:]
    ends = records.starts + header.itemsize + body_bytes
    file_at_start = np.searchsorted(appended_starts, records.starts)
    file_at_end = np.searchsorted(appended_starts, ends)
    body_bytes[file_at_start < file_at_end] = len(content)
    warn("captures that were appended to the first were read too", len(appended_starts))
    framing_bytes = _PCAPNG_FRAMING_BYTES if is_pcapng else _PCAP_FRAMING_BYTES
    records = records.complete(body_bytes, framing_bytes)
    high, low = records.headers["high"].astype(float), records.headers["low"].astype(float)
    timestamps_s = (high * 2**32 + low) / ticks_hz if is_pcapng else high + low / ticks_hz
    return records, records.field("udp_bytes") - _UDP_BYTES, timestamps_s


def _parse_file_header(content: bytes) -> _FileHeader:
    def read_uint(start: int, size: int) -> int:
        return int.from_bytes(
            content[start : start + size], "little" if byte_order == "<" else "big"
        )

    if content.startswith(_PCAPNG_MAGIC):
        byte_order = "<" if content[8:9] == b"\x4d" else ">"
        ticks_hz = 10**6
        interface_offset = read_uint(4, 4)
        link_type = read_uint(interface_offset + 8, 2)
        option_offset = interface_offset + 16
        while option_offset < interface_offset + min(read_uint(interface_offset + 4, 4), 2**16) - 4:
            if read_uint(option_offset, 2) == 9:
                power = read_uint(option_offset + 4, 1)
                ticks_hz = 2 ** (power - 128) if power >= 128 else 10**power
            option_offset += 4 + -(-read_uint(option_offset + 2, 2) // 4) * 4
    elif content[:4] in _PCAP_MAGICS:
        byte_order, ticks_hz = _PCAP_MAGICS[content[:4]]
        link_type = read_uint(20, 4) % 2**16
    else:
        raise CaptureError("it is not a pcap file. Check the manifest's format.")
    if link_type not in _LINK_BYTES:
        raise CaptureError(
            f"it is cut off, or is a packet capture of link type {link_type} and not Ethernet, so "
            "it holds no Nexmon CSI. Capture on the interface that is not in monitor mode."
        )
    return _FileHeader(byte_order, ticks_hz, _LINK_BYTES[link_type])
