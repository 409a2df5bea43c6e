"""What the readers of CSI share: from packets to one stream."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harflow.captures.assembly import gather, stamped
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn


def from_one_sender(addresses: Array, wanted: str) -> Array:
    """Which packets come from the wanted sender, or else the commonest. Each has its own channel.

    `addresses` has six bytes for each packet.
    """
    senders, which, counts = np.unique(addresses, axis=0, return_inverse=True, return_counts=True)
    names = [sender.tobytes().hex(":") for sender in senders]
    ranked = np.argsort(-counts, kind="stable")
    if wanted and wanted not in names:
        raise CaptureError(
            f"it has no packet from {wanted}. Set the manifest's sender to one of its own: "
            f"{', '.join(names[index] for index in ranked[:5])}."
        )
    chosen = names.index(wanted) if wanted else ranked[0]
    own = np.asarray(which.ravel() == chosen)
    warn(
        f"packets from other senders than {names[chosen]} were dropped; the manifest's sender "
        "column picks another",
        np.sum(~own),
    )
    return own


def by_antennas(
    rx: Array, tx: Array, subcarriers: int, unpack: Callable[[Array, int, int], Array]
) -> Array:
    """CSI of shape (packet, subcarrier, rx, tx), in which a link that a packet lacks is NaN.

    `unpack` gives the values of those packets that have one number of antennas on each side.
    """
    csi = np.full((len(rx), subcarriers, rx.max(), tx.max()), np.nan, np.complex64)
    for receivers, senders in np.unique(np.column_stack([rx, tx]), axis=0).tolist():
        packets = np.flatnonzero((rx == receivers) & (tx == senders))
        csi[packets, :, :receivers, :senders] = unpack(packets, receivers, senders)
    return csi


def csi_capture(
    stamps_s: FloatArray,
    csi: Array,
    options: ReadOptions,
    packets: int,
    clock: str = "",
    unit: str = "a.u.",
    subcarriers: Array | None = None,
) -> Capture:
    """`packets` is how many whole ones the file holds, kept or not."""
    name = stream_name("csi", options.sensor or "wifi")
    kept = () if subcarriers is None else tuple(subcarriers.tolist())
    stream = stamped(name, unit, stamps_s, csi, subcarriers=kept)
    return replace(gather([stream], options.rate_hz, clock), samples={name: packets})
