"""Intel 5300 CSI, as the Linux 802.11n CSI Tool logs it (Halperin et al. 2011)."""

import operator
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import cast

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, in_range
from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.clock import stamps
from harflow.captures.files import File
from harflow.captures.wifi.packets import csi_capture
from harflow.core.intel5300 import CODE, HEADER, SUBCARRIERS, payload_bytes, value_offsets
from harflow.core.lazy_array import lazy_if_large
from harflow.core.streams import Array
from harflow.core.warnings import warn

_ANTENNAS = 3
_UNMEASURED_NOISE_DBM = -127
_DEFAULT_NOISE_DBM = -92
# The card splits its power over the transmit antennas, and takes 4.5 dB for a third.
_TX_SPLIT = np.array([1, 2, 10**0.45])
_DBM_TO_MW = 10 ** (np.arange(256) / 10)
_BATCH_SIZE = 1024  # packets; so few that the work on them stays in the processor's cache
_THREADS = 2  # Memory, not arithmetic, sets the pace.
_ANTENNA_ORDERS = (np.arange(64)[:, None] >> 2 * np.arange(_ANTENNAS)) & 3


def recognises(file: File) -> bool:
    return len(_find_records(file.head)) > 0


def read(file: File, options: ReadOptions) -> Capture:
    """Read one stream of shape (time, subcarrier, rx, tx). A link that a packet lacks is NaN."""
    records = _find_records(file.buffer())
    packets = records.complete(records.field("payload_bytes"))
    timestamps_s = stamps.unwrap(packets.headers["clock_us"], bits=32) / 1e6
    return csi_capture(timestamps_s, _unpack(packets), options, len(packets), unit="sqrt(SNR)")


def _find_records(content: bytes | memoryview) -> Records:
    def prefilter(windows: Array) -> Array:
        # No record has 1,024 bytes, so its first byte is small.
        return np.asarray((windows[:, 2] == CODE) & (windows[:, 0] < 4))

    def validate(records: Records) -> Array:
        rx, tx = records.field("rx"), records.field("tx")
        return np.asarray(
            in_range(rx, 1, _ANTENNAS)
            & in_range(tx, 1, _ANTENNAS)
            & (records.headers["payload_bytes"] == payload_bytes(rx * tx))
            & (records.headers["size"] == payload_bytes(rx * tx) + HEADER.itemsize - 2)
        )

    return binary_logs.find_records(content, HEADER, prefilter, validate)


def _unpack(packets: Records) -> Array:
    layouts = (packets.field("rx") * 4 + packets.field("tx")) * 64
    layouts = (layouts + packets.field("antenna_order") % 64).astype(np.uint16)
    chains = {layout: _chains(layout, count) for layout, count in _layout_counts(layouts)}
    used_antennas = np.unique(np.concatenate([antennas for antennas, _ in chains.values()]))
    shape = (SUBCARRIERS, len(used_antennas), max(tx for _, tx in chains.values()))

    def fetch(indices: Array) -> Array:
        selected = (
            packets
            if len(indices) == len(packets) and _is_increasing(indices)
            else packets[indices]
        )
        csi = np.empty((len(selected), *shape), np.complex64)
        scaling = _scaling(selected.headers)
        jobs = []
        for layout, (antennas, tx) in chains.items():
            # Which of a packet's links goes to each place of the output, if any does.
            links = np.full(shape[1:], -1)
            order = np.arange(len(antennas) * tx).reshape(-1, tx)
            links[np.searchsorted(used_antennas, antennas), :tx] = order
            fill = _make_filler(csi, selected, scaling, links.ravel())
            rows = np.flatnonzero(layouts[indices] == layout)
            jobs += [
                partial(fill, rows[start : start + _BATCH_SIZE])
                for start in range(0, len(rows), _BATCH_SIZE)
            ]
        with ThreadPoolExecutor(_THREADS) as pool:
            map_jobs = pool.map if len(selected) > 4 * _BATCH_SIZE else map
            list(map_jobs(operator.call, jobs))
        return csi

    return cast(Array, lazy_if_large((len(packets), *shape), np.complex64, fetch))


def _is_increasing(rows: Array) -> bool:
    return bool((rows[1:] > rows[:-1]).all())


def _layout_counts(layouts: Array) -> list[tuple[int, int]]:
    counts = np.bincount(layouts)
    return [(int(layout), int(counts[layout])) for layout in np.flatnonzero(counts)]


def _make_filler(
    csi: Array, packets: Records, scaling: tuple[Array, Array], links: Array
) -> Callable[[Array], None]:
    """Return a function that fills rows of `csi` from their packets, which all have these links.

    The values are not byte-aligned. A 64-bit word holds those of three links at any offset, so one
    shift aligns six values.
    """
    link_count = int(links.max()) + 1
    size = payload_bytes(link_count)
    bit_offsets = value_offsets(link_count)[:, ::6]
    byte_offsets = np.minimum(bit_offsets.ravel() // 8, size - 8)
    shifts = (bit_offsets.ravel() - 8 * byte_offsets).astype(np.uint64)
    word, slot = np.divmod(np.maximum(links, 0), 3)
    pair_indices = (
        4 * (np.arange(SUBCARRIERS)[:, None] * bit_offsets.shape[1] + word) + slot
    ).ravel()
    missing = np.flatnonzero(np.tile(links < 0, SUBCARRIERS).repeat(2))
    iq = csi.view(np.float32).reshape(len(csi), -1)
    ceiling, floor = scaling

    def fill(rows: Array) -> None:
        payloads = binary_logs.bytes_at(packets.data, packets.starts[rows] + HEADER.itemsize, size)
        words = np.ndarray((len(rows), size - 7), "<u8", payloads, strides=(size, 1))
        aligned = np.ascontiguousarray(words[:, byte_offsets] >> shifts).view("<u2")
        values = aligned.take(pair_indices, axis=1, mode="wrap").view(np.int8).astype(np.float32)
        values[:, missing] = 0
        power = np.vecdot(values, values) / SUBCARRIERS
        values *= np.sqrt(ceiling[rows] / (power + floor[rows]), dtype=np.float32)[:, None]
        values[:, missing] = np.nan
        iq[rows] = values

    return fill


def _chains(layout: int, packet_count: int) -> tuple[Array, int]:
    """Return the antenna behind each receive chain of this layout, and its tx count."""
    rx, tx = divmod(layout // 64, 4)
    return chain_antennas(layout % 64, rx, packet_count), tx


def chain_antennas(antenna_order: int, rx: int, packet_count: int) -> Array:
    """Return the antenna behind each receive chain. The card reorders them by strength."""
    antennas = _ANTENNA_ORDERS[antenna_order, :rx]
    if antennas.max() >= _ANTENNAS or len(set(antennas)) < len(antennas):
        warn(
            "packets with an impossible antenna order were kept in their stored order", packet_count
        )
        antennas = np.arange(len(antennas))
    return antennas


def _scaling(headers: Array) -> tuple[Array, Array]:
    """Return each packet's `ceiling` and `floor`, which scale its values to a noise power of 1.

    Multiplied by sqrt(ceiling / (their power + floor)), values are free of the card's gain. The
    noise is thermal, and that of rounding: one count for each link.
    """
    rssi_mw = sum(_DBM_TO_MW[rssi] * (rssi > 0) for rssi in headers["rssi"].T)
    received_mw = rssi_mw / _DBM_TO_MW[headers["agc"]] / 10**4.4
    noise_dbm = headers["noise"].astype(float)
    noise_dbm[noise_dbm == _UNMEASURED_NOISE_DBM] = _DEFAULT_NOISE_DBM
    snr = received_mw / np.exp(noise_dbm * (np.log(10) / 10))
    floor = snr * headers["rx"] * headers["tx"] + np.finfo(float).tiny
    return _TX_SPLIT[headers["tx"] - 1] * snr, floor
