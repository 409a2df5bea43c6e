"""Steps that the CSI readers share, from packets to one stream."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harflow.captures.assembly import assemble_capture, timestamped_stream
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.clock.stamps import is_unix
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_BATCH_SIZE = 256  # packets that are unpacked at once, which takes several times their size


def sender_mask(addresses: Array, wanted: str) -> Array:
    """Mark the packets from the wanted sender, or else from the most common one.

    Each sender has its own radio channel. `addresses` has six bytes for each packet.
    """
    numbers = addresses @ 256 ** np.arange(6, dtype=np.int64)[::-1]
    senders, sender_index, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    names = [sender.to_bytes(6).hex(":") for sender in senders.tolist()]
    ranked = np.argsort(-counts, kind="stable")
    if wanted and wanted not in names:
        raise CaptureError(
            f"it has no packet from {wanted}. Set the manifest's sender to one of those in the "
            f"file: {', '.join(names[index] for index in ranked[:5])}."
        )
    chosen = names.index(wanted) if wanted else ranked[0]
    is_chosen = np.asarray(sender_index == chosen)
    warn(
        f"packets from senders other than {names[chosen]} were dropped; the manifest's sender "
        "column picks another",
        np.sum(~is_chosen),
    )
    return is_chosen


def stack_links(
    rx: Array, tx: Array, subcarriers: int, unpack: Callable[[Array, int, int], Array]
) -> Array:
    """Build CSI of shape (packet, subcarrier, rx, tx). A link that a packet lacks is NaN.

    `unpack(rows, rx, tx)` returns the values of packets that all have those numbers of antennas.
    """
    csi = np.full((len(rx), subcarriers, rx.max(), tx.max()), np.nan, np.complex64)
    for rx_count, tx_count in sorted(set(zip(rx.tolist(), tx.tolist(), strict=True))):
        packets = np.flatnonzero((rx == rx_count) & (tx == tx_count))
        for start in range(0, len(packets), _BATCH_SIZE):
            batch = packets[start : start + _BATCH_SIZE]
            csi[batch, :, :rx_count, :tx_count] = unpack(batch, rx_count, tx_count)
    return csi


def csi_capture(
    timestamps_s: FloatArray,
    csi: Array,
    options: ReadOptions,
    packet_count: int,
    clock: str = "",
    unit: str = "a.u.",
    subcarriers: Array | None = None,
) -> Capture:
    """Make a capture of one CSI stream.

    `packet_count` is how many complete packets the file holds, kept or not.
    """
    name = stream_name("csi", options.sensor or "wifi")
    subcarrier_indices = () if subcarriers is None else tuple(subcarriers.tolist())
    stream = timestamped_stream(name, unit, timestamps_s, csi, subcarriers=subcarrier_indices)
    return replace(assemble_capture([stream], options.rate_hz, clock), samples={name: packet_count})


def dated(capture: Capture, timestamps_s: FloatArray, wall_clock_s: FloatArray) -> Capture:
    """Put a capture's start on a wall clock that also stamped its packets, if that has a date."""
    if not is_unix(wall_clock_s):
        return capture
    offsets_s = wall_clock_s - timestamps_s
    offset_s = float(np.median(offsets_s[np.isfinite(offsets_s)][:100]))
    return replace(capture, start_s=capture.start_s + offset_s, clock=UNIX)
