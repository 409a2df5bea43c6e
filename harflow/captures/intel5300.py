"""Intel 5300 CSI, as the Linux 802.11n CSI Tool logs it (Halperin et al. 2011)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harflow.captures import clocks
from harflow.captures.capture import Capture, CaptureError, Hints, stream_name
from harflow.core.intel5300 import CODE, HEADER, SUBCARRIERS, payload_bytes, value_offsets
from harflow.core.notes import note
from harflow.core.streams import Array, Stream

_ANTENNAS = 3
_UNMEASURED_NOISE_DBM, _USUAL_NOISE_DBM = -127, -92
# The card splits its power over the transmit antennas, and takes 4.5 dB for a third.
_TX_SPLIT_DB = np.array([0, 10 * np.log10(2), 4.5])


def recognises(content: bytes) -> bool:
    return len(_find_records(np.frombuffer(content[:200_000], np.uint8))[0]) > 0


def read(content: bytes, hints: Hints) -> Capture:
    """One stream of shape (time, subcarrier, rx, tx). A link that a packet lacks is NaN."""
    data = np.frombuffer(content, np.uint8)
    starts, headers = _find_records(data)
    if not len(starts):
        raise CaptureError("it holds no Intel 5300 CSI record. Check the manifest's format.")
    ends = starts + HEADER.itemsize + headers["payload_bytes"]
    whole = ends <= np.append(starts[1:], len(data))
    note("CSI records that were cut off were dropped", np.sum(~whole))
    between = np.append(starts, len(data)) > np.append(0, ends)
    note("stretches that are not CSI records were skipped", between.sum())
    starts, headers = starts[whole], headers[whole]

    stamps_s = clocks.unwrap(headers["clock_us"], bits=32) / 1e6
    clock = clocks.repair(stamps_s, headers["count"], hints.rate_hz)
    starts, headers = starts[clock.rows], headers[clock.rows]
    csi = _unpack(data, starts, headers)
    if not np.nan_to_num(csi).any():
        raise CaptureError("every CSI value in it is zero. Capture it again.")
    stream = Stream(
        name=stream_name("csi", hints.sensor or "wifi"),
        unit="sqrt(SNR)",
        time_s=clock.time_s - clock.time_s[0],
        values=csi * _scale(csi, headers)[:, None, None, None],
        rate_hz=clock.rate_hz,
        nyquist_hz=clock.rate_hz / 2,
    )
    return Capture([stream])


def _find_records(data: Array) -> tuple[Array, Array]:
    """Every place where a header agrees with itself, so that damage costs only its own record."""
    if len(data) < HEADER.itemsize:
        return np.empty(0, int), np.empty(0, HEADER)
    places = sliding_window_view(data, HEADER.itemsize)
    starts = np.flatnonzero(places[:, 2] == CODE)
    headers = places[starts].view(HEADER)[:, 0]
    rx, tx = headers["rx"].astype(int), headers["tx"].astype(int)
    sound = (
        (np.minimum(rx, tx) >= 1)
        & (np.maximum(rx, tx) <= _ANTENNAS)
        & (headers["payload_bytes"] == payload_bytes(rx * tx))
        & (headers["size"] == payload_bytes(rx * tx) + HEADER.itemsize - 2)
    )
    return starts[sound], headers[sound]


def _unpack(data: Array, starts: Array, headers: Array) -> Array:
    shape = (len(starts), SUBCARRIERS, _ANTENNAS, headers["tx"].max())
    csi = np.full(shape, np.nan, np.complex64)
    for rx, tx in np.unique(np.column_stack([headers["rx"], headers["tx"]]), axis=0).tolist():
        packets = np.flatnonzero((headers["rx"] == rx) & (headers["tx"] == tx))
        payloads = sliding_window_view(data, payload_bytes(rx * tx))
        payload = payloads[starts[packets] + HEADER.itemsize].astype(np.uint16)
        byte, bit = np.divmod(value_offsets(rx * tx), 8)
        pairs = payload[:, byte] | payload[:, byte + 1] << 8
        parts = (pairs >> bit.astype(np.uint16)).astype(np.int8)
        values = (parts[..., 0::2] + 1j * parts[..., 1::2]).reshape(-1, SUBCARRIERS, rx, tx)
        antennas = _antenna_order(headers["antenna_order"][packets], rx)
        for chain in range(rx):
            csi[packets, :, antennas[:, chain], :tx] = values[:, :, chain]
    return csi[:, :, ~np.isnan(csi).all(axis=(0, 1, 3))]


def _antenna_order(fields: Array, rx: int) -> Array:
    """The antenna behind each receive chain. The card reorders them by strength."""
    order = (fields[:, None] >> 2 * np.arange(rx)) & 3
    invalid = (order.max(axis=1) >= _ANTENNAS) | (np.diff(np.sort(order)) == 0).any(axis=1)
    note("packets with an impossible antenna order were taken as they came", invalid.sum())
    order[invalid] = np.arange(rx)
    return np.asarray(order)


def _scale(csi: Array, headers: Array) -> Array:
    """The factor for each packet that undoes the card's gain, and makes the noise power one."""
    rssi_mw = np.where(headers["rssi"] > 0, 10 ** (headers["rssi"] / 10), 0).sum(axis=1)
    received_mw = rssi_mw / 10 ** ((44.0 + headers["agc"]) / 10)
    power = np.nansum(np.abs(csi) ** 2, axis=(1, 2, 3)) / SUBCARRIERS
    mw_per_count = np.divide(received_mw, power, out=np.zeros(len(csi)), where=power > 0)
    measured = headers["noise"] != _UNMEASURED_NOISE_DBM
    thermal_mw = 10 ** (np.where(measured, headers["noise"], _USUAL_NOISE_DBM) / 10)
    quantisation_mw = mw_per_count * headers["rx"] * headers["tx"]
    split = 10 ** (_TX_SPLIT_DB[headers["tx"] - 1] / 10)
    return np.asarray(np.sqrt(split * mw_per_count / (thermal_mw + quantisation_mw)), np.float32)
