"""Which bins of a receiver's whole FFT measure the channel, by the tone plans of 802.11."""

import numpy as np

from harflow.captures.binary_logs import commonest
from harflow.core.streams import Array
from harflow.core.warnings import warn

_NARROWEST = 64  # bins, for 20 MHz
# By width in bins: the innermost and outermost tone, and the pilots, on each side of the centre.
# The narrowest is the plan of 802.11a, which every later frame covers.
_PLANS = {
    64: (1, 26, [7, 21]),
    128: (2, 58, [11, 25, 53]),
    256: (2, 122, [11, 39, 75, 103]),
    512: (6, 250, [25, 53, 89, 117, 127, 128, 129, 139, 167, 203, 231]),
}
_SILENT = 1 / 5  # of the amplitude of the strongest 20 MHz
_ABSURD = 10  # times the usual amplitude


def in_use(csi: Array) -> tuple[Array, Array]:
    """Which frames fill the usual band, and that band's data bins in order of frequency."""
    bins = np.fft.fftshift(np.arange(csi.shape[1]))
    amplitude = np.nanmean(np.abs(csi).reshape(*csi.shape[:2], -1), axis=2)[:, bins]
    bands = _bands(amplitude)
    usual = commonest(bands, "frames that fill another part of the band than most")
    first, width = bands[usual][0]
    level = np.median(amplitude[usual], axis=0)
    places = first + _data_tones(level[first : first + width])
    if width < len(bins):
        warn(f"the frames fill {width * 20 // 64} MHz of the capture, and the rest was left out")

    # Some firmware also writes values of its own over a few tones.
    junk = level[places] > _ABSURD * np.median(level[places])
    if usual.sum() >= 10:
        fixed = np.ptp(amplitude[usual][:, places], axis=0) == 0
        junk |= fixed & (fixed.mean() < 0.5)
    warn("null and pilot subcarriers, which hold junk, were left out", width - np.sum(~junk))
    return usual, bins[places[~junk]]


def _bands(amplitude: Array) -> Array:
    """For each frame, the first bin and width of the narrowest channel that holds its signal."""
    levels = np.median(amplitude.reshape(len(amplitude), -1, _NARROWEST), axis=2)
    heard = levels >= _SILENT * levels.max(axis=1, keepdims=True)
    lowest, highest = heard.argmax(axis=1), heard.shape[1] - 1 - heard[:, ::-1].argmax(axis=1)
    # Channels of each width tile the band, so two blocks share one if their upper bits agree.
    blocks = 2 ** np.frexp(lowest ^ highest)[1]
    return np.asarray(np.column_stack([lowest // blocks * blocks, blocks]) * _NARROWEST)


def _data_tones(level: Array) -> Array:
    """A wide frame may be a narrow one repeated, with a null in the middle of each 20 MHz."""
    centres = np.arange(_NARROWEST // 2, len(level), _NARROWEST)
    repeated = level[centres].sum() < 0.3 * level[centres + 2].sum()
    width = _NARROWEST if repeated else len(level)
    inner, outer, pilots = _PLANS[width]
    offsets = np.abs(np.arange(len(level)) % width - width // 2)
    return np.flatnonzero((inner <= offsets) & (offsets <= outer) & ~np.isin(offsets, pilots))
