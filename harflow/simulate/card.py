"""An Intel 5300 card, with the faults of a real one, and its log file."""

from collections.abc import Iterator

import numpy as np

from harflow.core.intel5300 import CODE, HEADER, payload_bytes, value_offsets
from harflow.core.streams import Array, FloatArray
from harflow.simulate.body import Body
from harflow.simulate.channel import SUBCARRIER_INDEX, transfer_function
from harflow.simulate.room import Room

RATE_HZ = 1000
_NOISE = 0.08
_TYPICAL_COUNTS = 35
_PACKETS_AT_ONCE = 10_000


def packet_times(duration_s: float, rng: np.random.Generator) -> FloatArray:
    """Packets come with jitter. Some are lost alone, and some in bursts."""
    sent = np.arange(round(duration_s * RATE_HZ))
    lost = np.convolve(rng.random(len(sent)) < 0.001, np.ones(8), "same") > 0
    lost |= rng.random(len(sent)) < 0.01
    time_s = (sent + rng.uniform(0, 0.05, len(sent)))[1:][~lost[1:]] / RATE_HZ
    return np.concatenate([[0], time_s])


def log(body: Body, room: Room, duration_s: float, rng: np.random.Generator) -> Iterator[bytes]:
    """The log of a recording of any length, a part at a time."""
    time_s, clock_us = packet_times(duration_s, rng), int(rng.integers(2**32))
    for first in range(0, len(time_s), _PACKETS_AT_ONCE):
        own_s = time_s[first : first + _PACKETS_AT_ONCE]
        yield capture(own_s, transfer_function(room, *body.scatterers(own_s)), rng, clock_us)


def capture(
    time_s: FloatArray, channel: Array, rng: np.random.Generator, clock_us: int = 0
) -> bytes:
    """The log of a card that measures `channel`, of shape (time, subcarrier, rx)."""
    packets, _, antennas = channel.shape
    noise = _NOISE * (rng.normal(size=channel.shape) + 1j * rng.normal(size=channel.shape))
    # The carrier's and the sampling clock's offsets turn every antenna alike, anew in each packet.
    offset_rad = rng.uniform(0, 2 * np.pi, (packets, 1))
    slope_rad = rng.normal(0, 0.03, (packets, 1)) * SUBCARRIER_INDEX
    received = (channel + noise) * np.exp(1j * (offset_rad + slope_rad))[..., None]

    power = np.mean(np.abs(received) ** 2, axis=1)
    gain_steps = np.cumsum(rng.random(packets) < 0.004)
    gain_db = rng.choice(np.arange(-2, 3), packets + 1)[gain_steps]
    gain = _TYPICAL_COUNTS / np.sqrt(power.max(axis=1).mean()) * 10 ** (gain_db / 20)
    order = np.argsort(-power, axis=1)
    chains = np.take_along_axis(received, order[:, None], axis=2) * gain[:, None, None]
    parts = np.stack([chains.real, chains.imag], axis=-1).reshape(packets, -1, 2 * antennas)

    headers = np.zeros(packets, HEADER)
    headers["size"] = HEADER.itemsize - 2 + payload_bytes(antennas)
    headers["code"], headers["rx"], headers["tx"], headers["noise"] = CODE, antennas, 1, -127
    headers["clock_us"] = (clock_us + np.rint(time_s * 1e6).astype(int)) % 2**32
    headers["count"] = np.arange(packets) % 2**16
    headers["rssi"][:, :antennas] = np.rint(20 + 10 * np.log10(power) + gain_db[:, None])
    headers["agc"] = 30 + gain_db
    unused_chains = sum(chain << 2 * chain for chain in range(antennas, 3))
    headers["antenna_order"] = (order << 2 * np.arange(antennas)).sum(axis=1) + unused_chains
    headers["payload_bytes"] = payload_bytes(antennas)
    payloads = _pack(np.clip(np.rint(parts), -128, 127).astype(np.int8))
    return np.hstack([headers.view(np.uint8).reshape(packets, -1), payloads]).tobytes()


def _pack(parts: Array) -> Array:
    links = parts.shape[2] // 2
    bits = np.zeros((len(parts), 8 * payload_bytes(links)), np.uint8)
    places = value_offsets(links)[..., None] + np.arange(8)
    octets = parts.view(np.uint8).reshape(len(parts), -1)
    bits[:, places.ravel()] = np.unpackbits(octets, axis=1, bitorder="little")
    return np.packbits(bits, axis=1, bitorder="little")
