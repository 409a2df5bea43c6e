"""Steps from stream to stream, and the segmenters. Importing them registers them."""

from harflow.signals import (
    bursts,
    channel,
    components,
    csi,
    doppler,
    filters,
    inertial,
    networks,
    radar,
    segmenters,
    speeds,
    wavelets,
)

__all__ = [
    "bursts",
    "channel",
    "components",
    "csi",
    "doppler",
    "filters",
    "inertial",
    "networks",
    "radar",
    "segmenters",
    "speeds",
    "wavelets",
]
