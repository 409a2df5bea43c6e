"""Intel AX200 and AX210 CSI, as FeitCSI logs it."""

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, in_range, most_common_mask
from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.clock import stamps
from harflow.captures.files import File
from harflow.captures.wifi.packets import csi_capture, sender_mask, stack_links
from harflow.core.streams import Array
from harflow.core.warnings import warn

_HEADER = binary_logs.header_dtype(
    272,
    csi_bytes=(0, "<u4"),
    rx=(46, "u1"),
    tx=(47, "u1"),
    subcarriers=(52, "<u4"),
    sender=(68, ("u1", 6)),
    clock_us=(88, "<u4"),
)


def recognises(file: File) -> bool:
    return len(_find_records(file.head)) > 0


def read(file: File, options: ReadOptions) -> Capture:
    records = _find_records(file.buffer())
    complete = records.complete(records.field("csi_bytes"))
    packets = complete[sender_mask(complete.headers["sender"], options.sender)]
    packets = packets[
        most_common_mask(
            packets.field("subcarriers"), "frames whose type differs from the majority"
        )
    ]
    subcarriers = int(packets.headers["subcarriers"][0])

    def unpack(rows: Array, rx: int, tx: int) -> Array:
        iq = packets[rows].bodies(4 * rx * tx * subcarriers).view("<i2").astype(np.float32)
        return iq.view(np.complex64).reshape(-1, rx, tx, subcarriers).transpose(0, 3, 1, 2)

    csi = stack_links(packets.field("rx"), packets.field("tx"), subcarriers, unpack)
    _fill_pilots(csi)
    timestamps_s = stamps.unwrap(packets.headers["clock_us"], bits=32) / 1e6
    return csi_capture(timestamps_s, csi, options, len(complete))


def _find_records(content: bytes | memoryview) -> Records:
    def prefilter(windows: Array) -> Array:
        return np.asarray(
            in_range(windows[:, 46], 1, 4) & in_range(windows[:, 47], 1, 4) & (windows[:, 55] == 0)
        )

    def validate(records: Records) -> Array:
        subcarriers = records.field("subcarriers")
        value_count = subcarriers * records.field("rx") * records.field("tx")
        return np.asarray(
            in_range(subcarriers, 48, 4096) & (records.field("csi_bytes") == 4 * value_count)
        )

    return binary_logs.find_records(content, _HEADER, prefilter, validate)


def _fill_pilots(csi: Array) -> None:
    """Interpolate the pilots in place. The card gives zero for them, and no two are adjacent."""
    pilots = 1 + np.flatnonzero(np.mean(csi[:, 1:-1, 0, 0] == 0, axis=0) > 0.5)
    warn("pilot subcarriers, which hold zero, were filled in from their neighbours", len(pilots))
    csi[:, pilots] = (csi[:, pilots - 1] + csi[:, pilots + 1]) / 2
