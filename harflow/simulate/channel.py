"""The radio channel (Muaaz et al. 2020, equations 2 to 5)."""

import numpy as np
from scipy.constants import speed_of_light

from harflow.core.streams import Array, FloatArray
from harflow.simulate.room import Room

CARRIER_HZ = 5.745e9
# The 30 subcarriers that an Intel 5300 reports of a 20 MHz channel.
SUBCARRIER_INDEX = np.r_[-28:0:2, -1:28:2, 28]
SUBCARRIER_HZ = CARRIER_HZ + 312.5e3 * SUBCARRIER_INDEX

# As in the paper, the first antenna points at the person. The second mostly hears the transmitter.
_DIRECT_GAIN = np.array([4.0, 14.0])
_BODY_GAIN = np.array([1.0, 0.2])


def transfer_function(room: Room, moving_m: FloatArray, gains: FloatArray) -> Array:
    """Compute the channel, of shape (time, subcarrier, rx).

    `moving_m` is the positions of the moving scatterers, of shape (scatterer, time, xyz). A path's
    phase is its length in wavelengths. That is the integral of the Doppler shift in the paper's
    equation 5, in closed form.
    """
    direct = _DIRECT_GAIN * _phasors(room, room.tx_m[None])
    fixed = np.tensordot(room.fixed_gains, _phasors(room, room.fixed_m), axes=1)
    moving = sum(gain * _phasors(room, path) for gain, path in zip(gains, moving_m, strict=True))
    return np.asarray(direct + fixed + _BODY_GAIN * moving)


def _phasors(room: Room, points_m: FloatArray) -> Array:
    """Return the phasor of the path by way of each point, of shape (point, subcarrier, rx)."""
    from_tx_m = np.linalg.norm(points_m - room.tx_m, axis=-1)
    to_rx_m = np.linalg.norm(points_m[:, None] - room.rx_m, axis=-1)
    cycles = (from_tx_m[:, None] + to_rx_m)[:, None] * SUBCARRIER_HZ[:, None] / speed_of_light
    # Single precision is ten times faster, and ample once the whole cycles are gone.
    phase_rad = (2 * np.pi * (np.rint(cycles) - cycles)).astype(np.float32)
    return np.asarray(np.cos(phase_rad) + 1j * np.sin(phase_rad))
