"""How the first readers guessed acceleration, for the models that learned from it."""

import numpy as np

from harflow.captures.capture import ReadOptions
from harflow.captures.tables import physics
from harflow.captures.tables.units import ACC_UNITS, GRAVITY, find_unit
from harflow.core.streams import FloatArray


def unit_by_size(xyz: FloatArray) -> str | None:
    """Name the unit in which the readings have the size of gravity, even if they are all motion."""
    size = physics.median_norm(xyz)
    return next(
        (name for name, to_si in ACC_UNITS.items() if 0.8 < size * to_si / GRAVITY < 1.3), None
    )


def takes_for_acceleration(xyz: FloatArray, options: ReadOptions) -> bool:
    """Whether three columns count as acceleration if their headings say nothing."""
    units = filter(None, map(find_unit, options.units))
    stated = options.quantity or next((unit.quantity for unit in units), "")
    xyz = physics.finite_rows(xyz)
    if stated or not len(xyz):
        return stated == "acc"
    means = [block.mean(axis=0) for block in np.array_split(xyz, len(xyz) // 200 + 1)]
    name = unit_by_size(xyz)
    level = np.median(np.linalg.norm(means, axis=1))
    return bool(name and name != "mg" and level * ACC_UNITS[name] > 0.7 * GRAVITY)
