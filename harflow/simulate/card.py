"""An Intel 5300 card, with the impairments of a real one, and its log file."""

from collections.abc import Iterator

import numpy as np

from harflow.core.intel5300 import CODE, HEADER, payload_bytes, value_offsets
from harflow.core.streams import Array, FloatArray
from harflow.simulate.body import Body
from harflow.simulate.channel import SUBCARRIER_INDEX, transfer_function
from harflow.simulate.room import Room

RATE_HZ = 1000
_NOISE_STD = 0.08
_TYPICAL_COUNTS = 35
_CHUNK_PACKETS = 10_000


def packet_times(duration_s: float, rng: np.random.Generator) -> FloatArray:
    """Draw the packets' arrival times, with jitter. Some are lost singly, and some in bursts."""
    sent = np.arange(round(duration_s * RATE_HZ))
    is_lost = np.convolve(rng.random(len(sent)) < 0.001, np.ones(8), "same") > 0
    is_lost |= rng.random(len(sent)) < 0.01
    time_s = (sent + rng.uniform(0, 0.05, len(sent)))[1:][~is_lost[1:]] / RATE_HZ
    return np.concatenate([[0], time_s])


def log(body: Body, room: Room, duration_s: float, rng: np.random.Generator) -> Iterator[bytes]:
    """Yield the log of a recording of any length, in chunks."""
    time_s = packet_times(duration_s, rng)
    clock_us = int(rng.integers(2**32))
    for start in range(0, len(time_s), _CHUNK_PACKETS):
        chunk_s = time_s[start : start + _CHUNK_PACKETS]
        yield capture(chunk_s, transfer_function(room, *body.scatterers(chunk_s)), rng, clock_us)


def capture(
    time_s: FloatArray, channel: Array, rng: np.random.Generator, clock_us: int = 0
) -> bytes:
    """Encode the log of a card that measures `channel`, of shape (time, subcarrier, rx)."""
    packet_count, _, antenna_count = channel.shape
    noise = _NOISE_STD * (rng.normal(size=channel.shape) + 1j * rng.normal(size=channel.shape))
    # Carrier and sampling clock offsets rotate all antennas equally, and differ in each packet.
    offset_rad = rng.uniform(0, 2 * np.pi, (packet_count, 1))
    slope_rad = rng.normal(0, 0.03, (packet_count, 1)) * SUBCARRIER_INDEX
    received = (channel + noise) * np.exp(1j * (offset_rad + slope_rad))[..., None]

    power = np.mean(np.abs(received) ** 2, axis=1)
    gain_steps = np.cumsum(rng.random(packet_count) < 0.004)
    gain_db = rng.choice(np.arange(-2, 3), packet_count + 1)[gain_steps]
    gain = _TYPICAL_COUNTS / np.sqrt(power.max(axis=1).mean()) * 10 ** (gain_db / 20)
    order = np.argsort(-power, axis=1)
    chains = np.take_along_axis(received, order[:, None], axis=2) * gain[:, None, None]
    iq = np.stack([chains.real, chains.imag], axis=-1).reshape(packet_count, -1, 2 * antenna_count)

    headers = np.zeros(packet_count, HEADER)
    headers["size"] = HEADER.itemsize - 2 + payload_bytes(antenna_count)
    headers["code"] = CODE
    headers["rx"] = antenna_count
    headers["tx"] = 1
    headers["noise"] = -127
    headers["clock_us"] = (clock_us + np.rint(time_s * 1e6).astype(int)) % 2**32
    headers["count"] = np.arange(packet_count) % 2**16
    headers["rssi"][:, :antenna_count] = np.rint(20 + 10 * np.log10(power) + gain_db[:, None])
    headers["agc"] = 30 + gain_db
    unused_chains = sum(chain << 2 * chain for chain in range(antenna_count, 3))
    headers["antenna_order"] = (order << 2 * np.arange(antenna_count)).sum(axis=1) + unused_chains
    headers["payload_bytes"] = payload_bytes(antenna_count)
    payloads = _pack(np.clip(np.rint(iq), -128, 127).astype(np.int8))
    return np.hstack([headers.view(np.uint8).reshape(packet_count, -1), payloads]).tobytes()


def _pack(iq: Array) -> Array:
    link_count = iq.shape[2] // 2
    bits = np.zeros((len(iq), 8 * payload_bytes(link_count)), np.uint8)
    bit_positions = value_offsets(link_count)[..., None] + np.arange(8)
    value_bytes = iq.view(np.uint8).reshape(len(iq), -1)
    bits[:, bit_positions.ravel()] = np.unpackbits(value_bytes, axis=1, bitorder="little")
    return np.packbits(bits, axis=1, bitorder="little")
