"""Intel 5300 CSI, as the Linux 802.11n CSI Tool logs it (Halperin et al. 2011)."""

import operator
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import cast

import numpy as np

from harflow.captures import binary_logs, clock_repair
from harflow.captures.binary_logs import Records, within
from harflow.captures.capture import Capture, ReadOptions
from harflow.captures.files import File
from harflow.captures.wifi.packets import csi_capture
from harflow.core.intel5300 import CODE, HEADER, SUBCARRIERS, payload_bytes, value_offsets
from harflow.core.lazy_array import lazy_if_large
from harflow.core.streams import Array
from harflow.core.warnings import warn

_ANTENNAS = 3
_UNMEASURED_NOISE_DBM, _USUAL_NOISE_DBM = -127, -92
# The card splits its power over the transmit antennas, and takes 4.5 dB for a third.
_TX_SPLIT = np.array([1, 2, 10**0.45])
_MILLIWATTS = 10 ** (np.arange(256) / 10)
_BATCH = 1024  # packets; so few that the work on them stays in the processor's cache
_THREADS = 2  # Memory, not arithmetic, sets the pace.
_ORDERS = (np.arange(64)[:, None] >> 2 * np.arange(_ANTENNAS)) & 3


def recognises(file: File) -> bool:
    return len(_find(file.head)) > 0


def read(file: File, options: ReadOptions) -> Capture:
    """One stream of shape (time, subcarrier, rx, tx). A link that a packet lacks is NaN."""
    found = _find(file.buffer())
    packets = found.whole(found.field("payload_bytes"))
    stamps_s = clock_repair.unwrap(packets.headers["clock_us"], bits=32) / 1e6
    return csi_capture(stamps_s, _unpack(packets), options, len(packets), unit="sqrt(SNR)")


def _find(content: bytes | memoryview) -> Records:
    def sound(found: Records) -> Array:
        rx, tx = found.field("rx"), found.field("tx")
        return np.asarray(
            within(rx, 1, _ANTENNAS)
            & within(tx, 1, _ANTENNAS)
            & (found.headers["payload_bytes"] == payload_bytes(rx * tx))
            & (found.headers["size"] == payload_bytes(rx * tx) + HEADER.itemsize - 2)
        )

    # No record has 1,024 bytes, so its first byte is small.
    return binary_logs.find(content, HEADER, lambda at: (at[:, 2] == CODE) & (at[:, 0] < 4), sound)


def _unpack(packets: Records) -> Array:
    layouts = (packets.field("rx") * 4 + packets.field("tx")) * 64
    layouts = (layouts + packets.field("antenna_order") % 64).astype(np.uint16)
    chains = {layout: _chains(layout, count) for layout, count in _counted(layouts)}
    used = np.unique(np.concatenate([antennas for antennas, _ in chains.values()]))
    shape = (SUBCARRIERS, len(used), max(tx for _, tx in chains.values()))

    def fetch(wanted: Array) -> Array:
        some = packets if len(wanted) == len(packets) and _rising(wanted) else packets[wanted]
        csi, scaling = np.empty((len(some), *shape), np.complex64), _scaling(some.headers)
        jobs = []
        for layout, (antennas, tx) in chains.items():
            # Which of a packet's links goes to each place of the output, if any does.
            links = np.full(shape[1:], -1)
            order = np.arange(len(antennas) * tx).reshape(-1, tx)
            links[np.searchsorted(used, antennas), :tx] = order
            fill = _filler(csi, some, scaling, links.ravel())
            rows = np.flatnonzero(layouts[wanted] == layout)
            jobs += [partial(fill, rows[at : at + _BATCH]) for at in range(0, len(rows), _BATCH)]
        with ThreadPoolExecutor(_THREADS) as pool:
            list((pool.map if len(some) > 4 * _BATCH else map)(operator.call, jobs))
        return csi

    return cast(Array, lazy_if_large((len(packets), *shape), np.complex64, fetch))


def _rising(rows: Array) -> bool:
    return bool((rows[1:] > rows[:-1]).all())


def _counted(layouts: Array) -> list[tuple[int, int]]:
    counts = np.bincount(layouts)
    return [(int(layout), int(counts[layout])) for layout in np.flatnonzero(counts)]


def _filler(
    csi: Array, packets: Records, scaling: tuple[Array, Array], links: Array
) -> Callable[[Array], None]:
    """A function that fills rows of `csi` from their packets, which all have these links.

    The values do not start on bytes. A 64-bit word holds three links' at any offset, so one shift
    sets six of them right.
    """
    count = int(links.max()) + 1
    size, bits = payload_bytes(count), value_offsets(count)[:, ::6]
    byte = np.minimum(bits.ravel() // 8, size - 8)
    shifts = (bits.ravel() - 8 * byte).astype(np.uint64)
    word, place = np.divmod(np.maximum(links, 0), 3)
    pairs = (4 * (np.arange(SUBCARRIERS)[:, None] * bits.shape[1] + word) + place).ravel()
    absent = np.flatnonzero(np.tile(links < 0, SUBCARRIERS).repeat(2))
    parts, (ceiling, floor) = csi.view(np.float32).reshape(len(csi), -1), scaling

    def fill(rows: Array) -> None:
        payloads = binary_logs.rows_at(packets.data, packets.starts[rows] + HEADER.itemsize, size)
        words = np.ndarray((len(rows), size - 7), "<u8", payloads, strides=(size, 1))
        aligned = np.ascontiguousarray(words[:, byte] >> shifts).view("<u2")
        values = aligned.take(pairs, axis=1, mode="wrap").view(np.int8).astype(np.float32)
        values[:, absent] = 0
        power = np.vecdot(values, values) / SUBCARRIERS
        values *= np.sqrt(ceiling[rows] / (power + floor[rows]), dtype=np.float32)[:, None]
        values[:, absent] = np.nan
        parts[rows] = values

    return fill


def _chains(layout: int, packets: int) -> tuple[Array, int]:
    """The antenna behind each receive chain of this layout, and its tx count.

    The card reorders the antennas by strength.
    """
    rx, tx = divmod(layout // 64, 4)
    antennas = _ORDERS[layout % 64, :rx]
    if antennas.max() >= _ANTENNAS or len(set(antennas)) < len(antennas):
        warn("packets with an impossible antenna order were taken as they came", packets)
        antennas = np.arange(len(antennas))
    return antennas, tx


def _scaling(headers: Array) -> tuple[Array, Array]:
    """Values times sqrt(ceiling / (their power + floor)) are free of gain, with a noise power of 1.

    The noise is thermal, and that of rounding: one count for each link.
    """
    rssi_mw = sum(_MILLIWATTS[rssi] * (rssi > 0) for rssi in headers["rssi"].T)
    received_mw = rssi_mw / _MILLIWATTS[headers["agc"]] / 10**4.4
    noise_dbm = headers["noise"].astype(float)
    noise_dbm[noise_dbm == _UNMEASURED_NOISE_DBM] = _USUAL_NOISE_DBM
    snr = received_mw / np.exp(noise_dbm * (np.log(10) / 10))
    floor = snr * headers["rx"] * headers["tx"] + np.finfo(float).tiny
    return _TX_SPLIT[headers["tx"] - 1] * snr, floor
