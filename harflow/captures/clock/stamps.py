"""What timestamps count: the ticks of a counter that overflows, or the seconds since 1970."""

from typing import NamedTuple

import numpy as np

from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

HOUR_S = 3600
DAY_S = 24 * HOUR_S
MAX_GAP_S = DAY_S  # A longer gap means that the clock was reset.
_UNIX_RANGE_S = (9e8, 4e9)  # 1998 to 2096


class Timestamps(NamedTuple):
    """Times that are not repaired yet, by a `clock` as a `Capture` names it."""

    seconds: FloatArray
    clock: str


def unwrap(counter: Array, bits: int) -> Array:
    """Undo the overflows of a counter of this many bits."""
    unwrapped = np.unwrap(counter.astype(np.int64), period=2**bits)
    warn(
        "the clock wrapped around (overflowed), which was corrected",
        np.count_nonzero(np.diff(unwrapped - counter)),
    )
    return unwrapped


def is_unix(timestamps_s: FloatArray) -> bool:
    """Whether these are seconds since 1970."""
    finite = timestamps_s[np.isfinite(timestamps_s)]
    return bool(len(finite) and _UNIX_RANGE_S[0] < np.median(finite) < _UNIX_RANGE_S[1])


def jump_threshold_s(steps_s: FloatArray) -> float:
    """Return the size of step above which a clock has jumped.

    Samples that merely arrive out of order step back by less.
    """
    return max(1.0, 5 * abs(float(np.median(steps_s))))


def is_an_hour(steps_s: FloatArray) -> Array:
    """Mark the steps that are one hour longer or shorter than usual."""
    return np.asarray(np.abs(np.abs(steps_s) - HOUR_S) <= jump_threshold_s(steps_s) + 1)


def rank_in_group(starts_group: Array) -> tuple[Array, Array]:
    """Return each item's place in its group of neighbours, and the size of that group."""
    starts = np.flatnonzero(starts_group)
    sizes = np.diff(starts, append=len(starts_group))
    return np.arange(len(starts_group)) - np.repeat(starts, sizes), np.repeat(sizes, sizes)
