"""Feature extractors. Importing the package registers them.

Unless they say otherwise they follow the appendix of Muaaz et al. (2020), in which n counts
samples from 1 to N.
"""

from harflow.features import (
    amplitude,
    change,
    clip_statistics,
    convolutions,
    events,
    frames,
    micro_doppler,
    motion_end,
    periodicity,
    pictures,
    range_doppler,
    spread,
    transforms,
)

__all__ = [
    "amplitude",
    "change",
    "clip_statistics",
    "convolutions",
    "events",
    "frames",
    "micro_doppler",
    "motion_end",
    "periodicity",
    "pictures",
    "range_doppler",
    "spread",
    "transforms",
]
