"""Three radars that stand by the Wi-Fi transmitter, and their files."""

from collections.abc import Iterator

import numpy as np
from scipy.constants import speed_of_light

from harflow.core.streams import Array, FloatArray
from harflow.core.xethru import BASEBAND
from harflow.simulate.body import Mover
from harflow.simulate.room import Room

ANCORTEK_HZ, BANDWIDTH_HZ, SWEEP_S = 5.8e9, 4e8, 1e-3
XETHRU_HZ, FRAME_HZ, BIN_M = 7.29e9, 250, 0.0514
_PER_SWEEP, _BINS, _FIRST_BIN_M, _PULSE_M = 48, 128, 0.3, 0.07
_NOISE = 0.02
_COUNTS, _MID_SCALE = 150, 2048


def fmcw(body: Mover, room: Room, duration_s: float, rng: np.random.Generator) -> bytes:
    """The beat of a linear chirp. A target is taken to stand still during one sweep."""
    carriers_hz = ANCORTEK_HZ + BANDWIDTH_HZ * (np.arange(_PER_SWEEP) / _PER_SWEEP - 0.5)
    echoes = _echoes(body, room, _times_s(duration_s, SWEEP_S))
    beats = sum(gain * _lag(range_m[:, None], carriers_hz).conj() for gain, range_m in echoes)
    return _ancortek(np.asarray(beats), BANDWIDTH_HZ, rng)


def cw(body: Mover, room: Room, duration_s: float, rng: np.random.Generator) -> bytes:
    echoes = _echoes(body, room, _times_s(duration_s, SWEEP_S / 2))
    beats = sum(gain * _lag(range_m, ANCORTEK_HZ).conj() for gain, range_m in echoes)
    return _ancortek(np.reshape(beats, (-1, 2)), 0, rng)


def uwb(body: Mover, room: Room, duration_s: float, rng: np.random.Generator) -> bytes:
    """Gaussian pulses, converted down to baseband."""
    count, bins_m = round(duration_s * FRAME_HZ), _FIRST_BIN_M + BIN_M * np.arange(_BINS)
    frames = _noise((count, _BINS), rng)
    for gain, range_m in _echoes(body, room, _times_s(duration_s, 1 / FRAME_HZ)):
        pulse = np.exp(-(((bins_m - range_m[:, None]) / _PULSE_M) ** 2) / 2)
        frames += gain * pulse * _lag(range_m[:, None], XETHRU_HZ)
    headers = np.zeros(count, BASEBAND)
    headers["counter"], headers["count"] = np.arange(1, count + 1), _BINS
    headers["bin_m"], headers["offset_m"] = BIN_M, _FIRST_BIN_M
    headers["sampling_hz"], headers["carrier_hz"] = speed_of_light / 2 / BIN_M, XETHRU_HZ
    floats = (np.hstack([frames.real, frames.imag]) / 1000).astype("<f4")
    return np.hstack([headers.view("<f4").reshape(count, -1), floats]).tobytes()


def _times_s(duration_s: float, step_s: float) -> FloatArray:
    return np.asarray(np.arange(round(duration_s / step_s)) * step_s, float)


def _echoes(body: Mover, room: Room, time_s: FloatArray) -> Iterator[tuple[float, FloatArray]]:
    """The gain of each scatterer, and its range over time."""
    moving_m, gains = body.scatterers(time_s)
    for gain, path_m in zip(gains, moving_m, strict=True):
        yield gain, np.linalg.norm(path_m - room.tx_m, axis=-1)
    for gain, place_m in zip(np.abs(room.fixed_gains), room.fixed_m, strict=True):
        yield gain, np.linalg.norm(place_m[None] - room.tx_m, axis=-1)


def _lag(range_m: FloatArray, carrier_hz: float | FloatArray) -> Array:
    """The phase that a wave loses on its way there and back."""
    return np.asarray(np.exp(-4j * np.pi * range_m * carrier_hz / speed_of_light))


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return np.asarray(rng.normal(0, _NOISE, (*shape, 2)) @ [1, 1j])


def _ancortek(sweeps: Array, bandwidth_hz: float, rng: np.random.Generator) -> bytes:
    counts = (_COUNTS * (sweeps + _noise(sweeps.shape, rng))).ravel()
    parts = np.clip(np.rint([counts.real, counts.imag]) + _MID_SCALE, 0, 4095).astype(int)
    settings = f"{ANCORTEK_HZ:.0f}\n{1000 * SWEEP_S:g}\n{sweeps.shape[1]}\n{bandwidth_hz:.0f}\n"
    return (settings + "%d+%di\n" * len(counts) % tuple(parts.T.ravel().tolist())).encode()
