"""The layout of an Intel 5300 CSI record, which the reader and the simulator share."""

from typing import TypeVar

import numpy as np

from harflow.core.streams import Array

CODE = 0xBB
SUBCARRIERS = 30
HEADER = np.dtype(
    [
        ("size", ">u2"),  # of all that follows it
        ("code", "u1"),
        ("clock_us", "<u4"),
        ("count", "<u2"),
        ("reserved", "<u2"),
        ("rx", "u1"),
        ("tx", "u1"),
        ("rssi", "u1", 3),
        ("noise", "i1"),
        ("agc", "u1"),
        ("antenna_order", "u1"),
        ("payload_bytes", "<u2"),
        ("rate", "<u2"),
    ]
)

LinksT = TypeVar("LinksT", int, Array)


def payload_bytes(links: LinksT) -> LinksT:
    size: LinksT = (SUBCARRIERS * (16 * links + 3) + 7) // 8
    return size


def value_offsets(links: int) -> Array:
    """The first bit of each signed byte, of shape (subcarrier, link × real and imaginary).

    Each subcarrier starts with three bits of padding, and bits count from the lowest.
    """
    first = np.arange(SUBCARRIERS) * (16 * links + 3) + 3
    return first[:, None] + 8 * np.arange(2 * links)
