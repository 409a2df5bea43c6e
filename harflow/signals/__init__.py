"""Steps from stream to stream, and the segmenters. Importing them registers them."""

from harflow.signals import (
    bursts,
    components,
    csi,
    doppler,
    filters,
    networks,
    radar,
    segmenters,
    wavelets,
)

__all__ = [
    "bursts",
    "components",
    "csi",
    "doppler",
    "filters",
    "networks",
    "radar",
    "segmenters",
    "wavelets",
]
