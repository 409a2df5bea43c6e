"""Denoising, combining, segmenting and triggering steps. Importing the package registers them."""

from harflow.signals import (
    burst_detection,
    csi,
    csi_curves,
    doppler,
    filters,
    inertial_curves,
    pca_spectrogram,
    phase_difference,
    radar,
    radar_curves,
    rest,
    segmenters,
    signal_fusion,
    triggers,
    wavelets,
)

__all__ = [
    "burst_detection",
    "csi",
    "csi_curves",
    "doppler",
    "filters",
    "inertial_curves",
    "pca_spectrogram",
    "phase_difference",
    "radar",
    "radar_curves",
    "rest",
    "segmenters",
    "signal_fusion",
    "triggers",
    "wavelets",
]
