"""A clock in two columns: whole seconds and their fraction, such as `sec` and `nanosec`."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from harflow.captures.tables.columns import SECONDS_PER_UNIT, Heading
from harflow.captures.tables.units import normalise_unit
from harflow.core.streams import FloatArray


class SplitClock(NamedTuple):
    """The places of the two columns, and the seconds that the fraction counts in."""

    whole: int
    fraction: int
    tick_s: float


def find_split_clock(
    headings: Sequence[Heading], numbers: Callable[[int], FloatArray]
) -> SplitClock | None:
    """Find two such columns by their headings, and check them by the `numbers` at their places."""
    ticks_s = [
        SECONDS_PER_UNIT.get(normalise_unit(heading.unit or "".join(heading.words[-1:])))
        for heading in headings
    ]
    wholes = [
        index
        for index, tick_s in enumerate(ticks_s)
        if tick_s == 1 or (tick_s is None and headings[index].is_time)
    ]
    fractions = [(index, tick_s) for index, tick_s in enumerate(ticks_s) if tick_s and tick_s < 1]
    for whole, (fraction, tick_s) in product(wholes, fractions):
        if _is_fraction(numbers(fraction) * tick_s, numbers(whole)):
            return SplitClock(whole, fraction, tick_s)
    return None


def _is_fraction(parts_s: FloatArray, seconds: FloatArray) -> bool:
    """Whether the parts stay under a second, and start again just where the seconds go on."""
    if not 1 < len(seconds) == len(parts_s) or (seconds % 1 > 0).any():
        return False
    steps_s = np.diff(parts_s)
    starts_again = np.mean((np.diff(seconds) > 0) == (steps_s < 0)) > 0.98
    return bool(starts_again and not (parts_s >= 1).any() and steps_s.any())
