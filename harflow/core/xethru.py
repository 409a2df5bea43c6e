"""The header of a XeThru baseband record, which the reader and the simulator share."""

import numpy as np

BASEBAND = np.dtype(
    [
        ("counter", "<u4"),
        ("count", "<u4"),  # of range bins
        ("bin_m", "<f4"),
        ("sampling_hz", "<f4"),
        ("carrier_hz", "<f4"),
        ("offset_m", "<f4"),
    ]
)
