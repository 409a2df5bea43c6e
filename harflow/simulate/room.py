"""The static parts of a scene: the antennas, the furniture, and the magnetic field."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from harflow.core.streams import Array, FloatArray

_FIXED_SCATTERERS = 8


@dataclass(frozen=True)
class Room:
    tx_m: FloatArray
    rx_m: FloatArray
    fixed_m: FloatArray
    fixed_gains: Array
    field_ut: FloatArray
    field_gradient_ut_m: FloatArray

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        """Draw a room with one transmit and two receive antennas, on a table 0.8 m high."""
        half_spacing_m = rng.uniform(0.15, 0.3)  # The antennas stand side by side.
        phases = np.exp(2j * np.pi * rng.random(_FIXED_SCATTERERS))
        bearing_rad = rng.uniform(0, 2 * np.pi)
        return cls(
            tx_m=np.array([0, -half_spacing_m, 0.8]),
            rx_m=np.array([[0, half_spacing_m, 0.8], [0, half_spacing_m + 0.1, 0.8]]),
            fixed_m=rng.uniform([-1, -3, 0], [7, 3, 2.6], (_FIXED_SCATTERERS, 3)),
            fixed_gains=rng.uniform(0.3, 1, _FIXED_SCATTERERS) * phases,
            field_ut=np.array([18 * np.cos(bearing_rad), 18 * np.sin(bearing_rad), -45]),
            field_gradient_ut_m=rng.normal(0, 1.2, (3, 3)),
        )
