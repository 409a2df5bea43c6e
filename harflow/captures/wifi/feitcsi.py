"""Intel AX200 and AX210 CSI, as FeitCSI logs it."""

import numpy as np

from harflow.captures import binary_logs, clock_repair
from harflow.captures.binary_logs import Records, commonest, within
from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.files import File
from harflow.captures.wifi.packets import by_antennas, csi_capture, from_one_sender
from harflow.core.streams import Array
from harflow.core.warnings import warn

_HEADER = binary_logs.layout(
    272,
    csi_bytes=(0, "<u4"),
    rx=(46, "u1"),
    tx=(47, "u1"),
    subcarriers=(52, "<u4"),
    sender=(68, ("u1", 6)),
    clock_us=(88, "<u4"),
)


def recognises(file: File) -> bool:
    return len(_find(file.head)) > 0


def read(file: File, options: ReadOptions) -> Capture:
    found = _find(file.buffer())
    whole = found.whole(found.field("csi_bytes"))
    packets = whole[from_one_sender(whole.headers["sender"], options.sender)]
    packets = packets[commonest(packets.field("subcarriers"), "frames of another type than most")]
    subcarriers = int(packets.headers["subcarriers"][0])

    def unpack(rows: Array, rx: int, tx: int) -> Array:
        parts = packets[rows].bodies(4 * rx * tx * subcarriers).view("<i2").astype(np.float32)
        return parts.view(np.complex64).reshape(-1, rx, tx, subcarriers).transpose(0, 3, 1, 2)

    csi = by_antennas(packets.field("rx"), packets.field("tx"), subcarriers, unpack)
    _fill_pilots(csi)
    stamps_s = clock_repair.unwrap(packets.headers["clock_us"], bits=32) / 1e6
    return csi_capture(stamps_s, csi, options, len(whole))


def _find(content: bytes | memoryview) -> Records:
    def likely(at: Array) -> Array:
        return np.asarray(within(at[:, 46], 1, 4) & within(at[:, 47], 1, 4) & (at[:, 55] == 0))

    def sound(found: Records) -> Array:
        subcarriers = found.field("subcarriers")
        values = subcarriers * found.field("rx") * found.field("tx")
        return np.asarray(within(subcarriers, 48, 4096) & (found.field("csi_bytes") == 4 * values))

    return binary_logs.find(content, _HEADER, likely, sound)


def _fill_pilots(csi: Array) -> None:
    """The card gives zero for a pilot, and no two pilots lie side by side."""
    pilots = 1 + np.flatnonzero(np.mean(csi[:, 1:-1, 0, 0] == 0, axis=0) > 0.5)
    warn("pilot subcarriers, which hold zero, were filled in from their neighbours", len(pilots))
    csi[:, pilots] = (csi[:, pilots - 1] + csi[:, pilots + 1]) / 2
