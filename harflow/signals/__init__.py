"""Steps from stream to stream, and the segmenters. Importing them registers them."""

from harflow.signals import csi, doppler, filters, radar, segmenters

__all__ = ["csi", "doppler", "filters", "radar", "segmenters"]
