"""UDP datagrams in a pcap or pcapng file, as tcpdump and Wireshark save them."""

import re
from typing import NamedTuple

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, within
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_PCAPNG = b"\x0a\x0d\x0d\x0a"
# By a pcap file's first bytes: its byte order, and the ticks in a second.
_PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
# Ethernet, and the two headers of Linux's `any` interface.
_LINK_BYTES = {1: 14, 113: 16, 276: 20}
_RECORD_BYTES, _IP_BYTES, _UDP_BYTES = 16, 20, 8
_PCAP_FRAMING_BYTES, _PCAPNG_FRAMING_BYTES = 24, 300  # a file's own header, at the most


class _Dialect(NamedTuple):
    order: str
    ticks_hz: int
    link_bytes: int


def recognises(head: bytes) -> bool:
    return head[:4] in (*_PCAP, _PCAPNG)


def datagrams(content: bytes, port: int) -> tuple[Records, Array, FloatArray]:
    """The whole datagrams to a port: records whose bodies they are, their sizes and their times."""
    order, ticks_hz, link_bytes = _dialect(content)
    udp = _RECORD_BYTES + link_bytes + _IP_BYTES
    # Both formats have the time and two lengths right before each packet.
    header = binary_logs.layout(
        udp + _UDP_BYTES,
        high=(0, f"{order}u4"),
        low=(4, f"{order}u4"),
        saved_bytes=(8, f"{order}u4"),
        ip_version=(udp - _IP_BYTES, "u1"),
        udp_bytes=(udp + 4, ">u2"),
    )

    def likely(at: Array) -> Array:
        return np.asarray((at[:, udp + 2] == port >> 8) & (at[:, udp + 3] == port % 256))

    def sound(found: Records) -> Array:
        spare = found.field("saved_bytes") - found.field("udp_bytes") - link_bytes - _IP_BYTES
        return np.asarray((found.headers["ip_version"] == 0x45) & within(spare, 0, 64))

    found = binary_logs.find(content, header, likely, sound)
    if not len(found):
        raise CaptureError(
            f"it is a packet capture with no whole UDP packet to port {port}, where Nexmon sends "
            f"its CSI. Capture it with `tcpdump -i wlan0 dst port {port} -w FILE`."
        )
    body_bytes = found.field("saved_bytes") + _RECORD_BYTES - header.itemsize
    if is_pcapng := content.startswith(_PCAPNG):
        body_bytes += -found.field("saved_bytes") % 4 + 4  # padding, and the block's length again
    # Where a file was cut and another appended, the second one's header may fill the hole.
    joins = [match.start() for match in re.finditer(re.escape(content[:8]), content)][1:]
    ends = found.starts + header.itemsize + body_bytes
    crossed = np.searchsorted(joins, found.starts) < np.searchsorted(joins, ends)
    body_bytes[crossed] = len(content)
    warn("captures that were appended to the first were read too", len(joins))
    found = found.whole(body_bytes, _PCAPNG_FRAMING_BYTES if is_pcapng else _PCAP_FRAMING_BYTES)
    high, low = found.headers["high"].astype(float), found.headers["low"].astype(float)
    stamps_s = (high * 2**32 + low) / ticks_hz if is_pcapng else high + low / ticks_hz
    return found, found.field("udp_bytes") - _UDP_BYTES, stamps_s


def _dialect(content: bytes) -> _Dialect:
    def number(start: int, size: int) -> int:
        return int.from_bytes(content[start : start + size], "little" if order == "<" else "big")

    if content.startswith(_PCAPNG):
        order, ticks_hz = "<" if content[8:9] == b"\x4d" else ">", 10**6
        interface = number(4, 4)
        link, option = number(interface + 8, 2), interface + 16
        while option < interface + min(number(interface + 4, 4), 2**16) - 4:
            if number(option, 2) == 9:
                power = number(option + 4, 1)
                ticks_hz = 2 ** (power - 128) if power >= 128 else 10**power
            option += 4 + -(-number(option + 2, 2) // 4) * 4
    elif content[:4] in _PCAP:
        order, ticks_hz = _PCAP[content[:4]]
        link = number(20, 4) % 2**16
    else:
        raise CaptureError("it is not a pcap file. Check the manifest's format.")
    if link not in _LINK_BYTES:
        raise CaptureError(
            f"it is cut off, or is a packet capture of link type {link} and not Ethernet, so it "
            "holds no Nexmon CSI. Capture on the interface that is not in monitor mode."
        )
    return _Dialect(order, ticks_hz, _LINK_BYTES[link])
