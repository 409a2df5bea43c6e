"""Where an ESP32 puts each subcarrier, by the tables of Wi-Fi CSI in the ESP-IDF's guide.

A packet starts with a field of 20 MHz around the primary channel. Without a secondary channel that
field starts at the centre frequency, and with one at the lowest. Further fields may follow.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from harflow.captures import corrections
from harflow.captures.binary_logs import most_common_mask
from harflow.captures.capture import CaptureError
from harflow.captures.wifi.esp32_packet import LEGACY_FIELD_VALUES, UNSTATED, Packet
from harflow.core.streams import Array
from harflow.core.warnings import warn

UNKNOWN, FROM_CENTRE, FROM_LOWEST = range(3)

_FIELD_PLACES = 64
_GUARD_BAND = slice(27, 38)  # of a field that starts at the centre
# Places that are empty if the first field starts at the centre, and if it starts at the lowest.
_NULLS = ([30, 31, 32, 33, 34], [2, 3, 61, 62, 63])
_C5_NULLS = {106: ([0], [26]), 114: ([0], [28]), 228: ([0], [28])}
_NULL_RATIO = 8
_TABLE_COUNTS = (128, 256, 376, 380, 384, 612)
_WIDE_COUNT = 384  # values, from which the second field may span the secondary channel too
_USUAL_SHARE = 0.9  # of the packets


def align(packets: list[Packet]) -> list[Packet]:
    """Select and rearrange packets, so that a place is the same subcarrier in all of them."""
    channels = np.array([packet.channel for packet in packets])
    if np.ptp(channels) and not corrections.keeps_old_reading(
        "packets from different channels were merged"
    ):
        packets = list(
            compress(
                packets,
                most_common_mask(channels, "packets whose channel differs from the majority"),
            )
        )

    orders = _orders(packets)
    counts = _counts(packets)
    layouts = _layouts(packets, orders)
    is_mixed = np.ptp(layouts[counts >= _usual_count(counts)], axis=0).any()
    if is_mixed and not corrections.keeps_old_reading(
        "packets whose subcarriers lie in different places were merged"
    ):
        packets = _unmix(packets, orders, layouts)
    return _cut_to_usual_count(packets)


def measured_subcarriers(csi: Array, invalid_count: int) -> Array:
    """Return the places that hold CSI, with each field of 20 MHz in the order of frequency."""
    has_csi = np.mean(csi != 0, axis=0) > 0.5
    has_csi[:invalid_count] = False
    order = np.arange(len(has_csi))
    for field in order[: len(order) // _FIELD_PLACES * _FIELD_PLACES].reshape(-1, _FIELD_PLACES):
        if not has_csi[field[_NULLS[0]]].any():
            field[:] = np.roll(field, _FIELD_PLACES // 2)
    subcarriers = order[has_csi[order]]
    if not len(subcarriers):
        raise CaptureError("its CSI values are zero. Check the firmware's CSI settings.")
    warn("subcarriers that hold no CSI were left out", csi.shape[1] - len(subcarriers))
    return np.asarray(subcarriers)


def orders_by_nulls(packets: Sequence[Packet]) -> Array:
    """Tell where the first field of each packet starts from its empty subcarriers."""
    orders = np.full(len(packets), UNKNOWN)
    counts = _counts(packets)
    for count in np.unique(counts).tolist():
        if count < LEGACY_FIELD_VALUES and count not in _C5_NULLS:
            continue
        rows = np.flatnonzero(counts == count).tolist()
        parts = np.array([packets[row].values[:LEGACY_FIELD_VALUES] for row in rows], np.float32)
        sizes = np.abs(parts).reshape(len(rows), -1, 2).max(axis=2)
        centred, lowest = (sizes[:, nulls].max(axis=1) for nulls in _C5_NULLS.get(count, _NULLS))
        shown = [_NULL_RATIO * centred < lowest, _NULL_RATIO * lowest < centred]
        # Without nulls, a deep fade passes for one now and then.
        if np.any(shown, axis=0).mean() > 0.5:
            orders[rows] = np.select(shown, [FROM_CENTRE, FROM_LOWEST], UNKNOWN)
    return orders


def _orders(packets: list[Packet]) -> Array:
    """Go by the nulls, then by the secondary channel, then by the other packets of that length."""
    orders = orders_by_nulls(packets)
    counts = _counts(packets)
    for row in np.flatnonzero((orders == UNKNOWN) & (counts >= LEGACY_FIELD_VALUES)):
        packet = packets[row]
        lacks_first_field = packet.stated_count == 256 and packet.bandwidth == 1
        is_in_table = packet.stated_count in _TABLE_COUNTS and not lacks_first_field
        if is_in_table and packet.secondary_channel != UNSTATED:
            orders[row] = FROM_LOWEST if packet.secondary_channel else FROM_CENTRE
    for count in np.unique(counts):
        alike = counts == count
        orders[alike & (orders == UNKNOWN)] = np.bincount(orders[alike]).argmax()
    return orders


def _layouts(packets: list[Packet], orders: Array) -> Array:
    """Return a key for each packet. Those with one key agree in the places that most have."""
    counts = _counts(packets)
    secondary = np.array([packet.secondary_channel for packet in packets])
    is_mapped = _is_mapped(counts, orders)
    # Without a secondary channel, a longer packet only adds fields to those of a shorter one.
    shares_start = (orders == FROM_CENTRE) | (_usual_count(counts) <= LEGACY_FIELD_VALUES)
    by_count = ~(is_mapped & shares_start)
    by_side = by_count & (~is_mapped | (counts >= _WIDE_COUNT))
    return np.column_stack([orders, counts * by_count, secondary * by_side])


def _is_mapped(counts: Array, orders: Array) -> Array:
    """Mark the packets that start with a field of 64 subcarriers in a known order."""
    return np.asarray((orders != UNKNOWN) & ~np.isin(counts, list(_C5_NULLS)))


def _unmix(packets: list[Packet], orders: Array, layouts: Array) -> list[Packet]:
    """Keep the commonest layout, or else the first field of all, if that saves many packets."""
    is_mapped = _is_mapped(_counts(packets), orders)
    commonest_count = np.unique(layouts, axis=0, return_counts=True)[1].max()
    if commonest_count >= _USUAL_SHARE * is_mapped.sum():
        return list(
            compress(
                packets, most_common_mask(layouts, "packets whose layout differs from the majority")
            )
        )
    warn("packets whose layout differs from the majority were dropped", np.sum(~is_mapped))
    warn("packets of several layouts were cut to the legacy field that they share", is_mapped.sum())
    packets = list(compress(packets, is_mapped))
    fields = np.array([packet.values[:LEGACY_FIELD_VALUES] for packet in packets])
    if np.ptp(orders[is_mapped]):
        is_rolled = orders[is_mapped] == FROM_LOWEST
        fields[is_rolled] = np.roll(fields[is_rolled], _FIELD_PLACES, axis=1)
        fields.reshape(len(fields), -1, 2)[:, _GUARD_BAND] = 0
    return [packet._replace(values=field) for packet, field in zip(packets, fields, strict=True)]


def _cut_to_usual_count(packets: list[Packet]) -> list[Packet]:
    counts = _counts(packets)
    count = _usual_count(counts)
    warn("packets with fewer subcarriers than most were dropped", np.sum(counts < count))
    warn("packets were cut to the subcarriers that the others have", np.sum(counts > count))
    kept = list(compress(packets, counts >= count))
    return [packet._replace(values=packet.values[:count]) for packet in kept]


def _usual_count(counts: Array) -> int:
    """The number of values that nine packets in ten have at the least."""
    return int(np.quantile(counts, 0.1, method="lower"))


def _counts(packets: Sequence[Packet]) -> Array:
    return np.array([len(packet.values) for packet in packets])
