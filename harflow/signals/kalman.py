"""A Kalman filter for the direction of gravity in a sensor's own axes."""

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import FloatArray

_GAP_S = 0.5


@jit(nogil=True)
def track_up(
    time_s: FloatArray, force_g: FloatArray, turning: FloatArray, noise: float, drift: float
) -> FloatArray:
    """Unit vectors. Both errors are taken as alike on all axes, so the covariance is one number."""
    ups = np.empty_like(force_g)
    up, variance = force_g[0].copy(), noise
    for row in range(len(ups)):
        step_s = time_s[row] - time_s[max(row - 1, 0)]
        # The world turns against the sensor, by Rodrigues' formula.
        turn = -(turning[row] + turning[max(row - 1, 0)]) * step_s / 2
        angle = np.sqrt(np.sum(turn**2)) + 1e-12
        sideways = np.cross(turn / angle, up)
        up = up + sideways * np.sin(angle) + np.cross(turn / angle, sideways) * (1 - np.cos(angle))
        variance += drift * step_s**2 if step_s < _GAP_S else 1e6
        gain = variance / (variance + noise)
        up += gain * (force_g[row] - up)
        variance *= 1 - gain
        ups[row] = up / (np.sqrt(np.sum(up**2)) + 1e-12)
    return ups
