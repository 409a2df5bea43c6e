"""Three radars that stand by the Wi-Fi transmitter, and their files."""

from collections.abc import Iterator

import numpy as np
from scipy.constants import speed_of_light

from harflow.core.streams import Array, FloatArray
from harflow.core.xethru import BASEBAND
from harflow.simulate.body import Target
from harflow.simulate.room import Room

ANCORTEK_HZ = 5.8e9
BANDWIDTH_HZ = 4e8
SWEEP_S = 1e-3
_SAMPLES_PER_SWEEP = 48
_ADC_GAIN = 150
_ADC_MID_SCALE = 2048

XETHRU_HZ = 7.29e9
FRAME_HZ = 250
BIN_M = 0.0514
_BINS = 128
_FIRST_BIN_M = 0.3
_PULSE_WIDTH_M = 0.07

_NOISE_STD = 0.02


def fmcw(target: Target, room: Room, duration_s: float, rng: np.random.Generator) -> bytes:
    """Simulate the beat signal of a linear chirp. A target stands still during one sweep."""
    carriers_hz = ANCORTEK_HZ + BANDWIDTH_HZ * (
        np.arange(_SAMPLES_PER_SWEEP) / _SAMPLES_PER_SWEEP - 0.5
    )
    echoes = _echoes(target, room, _times_s(duration_s, SWEEP_S))
    beats = sum(
        gain * _round_trip_phasor(range_m[:, None], carriers_hz).conj() for gain, range_m in echoes
    )
    return _encode_ancortek(np.asarray(beats), BANDWIDTH_HZ, rng)


def cw(target: Target, room: Room, duration_s: float, rng: np.random.Generator) -> bytes:
    echoes = _echoes(target, room, _times_s(duration_s, SWEEP_S / 2))
    beats = sum(gain * _round_trip_phasor(range_m, ANCORTEK_HZ).conj() for gain, range_m in echoes)
    return _encode_ancortek(np.reshape(beats, (-1, 2)), 0, rng)


def uwb(target: Target, room: Room, duration_s: float, rng: np.random.Generator) -> bytes:
    """Simulate Gaussian pulses, converted down to baseband."""
    frame_count = round(duration_s * FRAME_HZ)
    bins_m = _FIRST_BIN_M + BIN_M * np.arange(_BINS)
    frames = _noise((frame_count, _BINS), rng)
    for gain, range_m in _echoes(target, room, _times_s(duration_s, 1 / FRAME_HZ)):
        pulse = np.exp(-(((bins_m - range_m[:, None]) / _PULSE_WIDTH_M) ** 2) / 2)
        frames += gain * pulse * _round_trip_phasor(range_m[:, None], XETHRU_HZ)
    headers = np.zeros(frame_count, BASEBAND)
    headers["counter"] = np.arange(1, frame_count + 1)
    headers["count"] = _BINS
    headers["bin_m"] = BIN_M
    headers["offset_m"] = _FIRST_BIN_M
    headers["sampling_hz"] = speed_of_light / 2 / BIN_M
    headers["carrier_hz"] = XETHRU_HZ
    floats = (np.hstack([frames.real, frames.imag]) / 1000).astype("<f4")
    return np.hstack([headers.view("<f4").reshape(frame_count, -1), floats]).tobytes()


def _times_s(duration_s: float, step_s: float) -> FloatArray:
    return np.asarray(np.arange(round(duration_s / step_s)) * step_s, float)


def _echoes(target: Target, room: Room, time_s: FloatArray) -> Iterator[tuple[float, FloatArray]]:
    """Yield the gain of each scatterer, and its range over time."""
    moving_m, gains = target.scatterers(time_s)
    for gain, path_m in zip(gains, moving_m, strict=True):
        yield gain, np.linalg.norm(path_m - room.tx_m, axis=-1)
    for gain, position_m in zip(np.abs(room.fixed_gains), room.fixed_m, strict=True):
        yield gain, np.linalg.norm(position_m[None] - room.tx_m, axis=-1)


def _round_trip_phasor(range_m: FloatArray, carrier_hz: float | FloatArray) -> Array:
    """Return the phasor of a wave's delay on its way to the target and back."""
    return np.asarray(np.exp(-4j * np.pi * range_m * carrier_hz / speed_of_light))


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return np.asarray(rng.normal(0, _NOISE_STD, (*shape, 2)) @ [1, 1j])


def _encode_ancortek(sweeps: Array, bandwidth_hz: float, rng: np.random.Generator) -> bytes:
    counts = (_ADC_GAIN * (sweeps + _noise(sweeps.shape, rng))).ravel()
    iq = np.clip(np.rint([counts.real, counts.imag]) + _ADC_MID_SCALE, 0, 4095).astype(int)
    settings = f"{ANCORTEK_HZ:.0f}\n{1000 * SWEEP_S:g}\n{sweeps.shape[1]}\n{bandwidth_hz:.0f}\n"
    return (settings + "%d+%di\n" * len(counts) % tuple(iq.T.ravel().tolist())).encode()
