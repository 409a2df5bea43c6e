"""Find the rows with which software fills the time in which an accelerometer measured nothing."""

import numpy as np

from harflow.captures.clock.stamps import rank_in_group
from harflow.captures.tables import physics
from harflow.core.streams import Array, FloatArray

_LONGEST_FALL_S = 1
_IDLE_AFTER_S = 10


def filler_mask(xyz: FloatArray, rate_hz: float, has_idle_sleep: bool) -> Array:
    """Mark the zeros that last longer than a free fall, if the sensor otherwise feels gravity.

    Where a device has an idle sleep, mark all zeros, and the copies of the last sample before it.
    """
    is_zero = ~xyz.any(axis=1)
    if has_idle_sleep:
        ranks, sizes = rank_in_group(np.append(True, np.diff(xyz, axis=0).any(axis=1)))
        return np.asarray(is_zero | ((ranks > 0) & (sizes >= _IDLE_AFTER_S * rate_hz)))
    measured = physics.finite_rows(xyz[~is_zero]) if is_zero.any() else xyz[:0]
    if not len(measured) or not physics.static_level(measured, rate_hz):
        return np.zeros(len(xyz), bool)
    _, sizes = rank_in_group(np.append(True, np.diff(is_zero)))
    return np.asarray(is_zero & (sizes > _LONGEST_FALL_S * rate_hz))
