"""Which bins of a receiver's whole FFT measure the channel, by the tone plans of 802.11."""

import numpy as np

from harflow.captures.binary_logs import most_common_mask
from harflow.core.streams import Array
from harflow.core.warnings import warn

_MIN_BINS = 64  # bins, for 20 MHz
# By width in bins: the innermost and outermost tone, and the pilots, on each side of the centre.
# The narrowest is the plan of 802.11a, which every later frame covers.
_TONE_PLANS = {
    64: (1, 26, [7, 21]),
    128: (2, 58, [11, 25, 53]),
    256: (2, 122, [11, 39, 75, 103]),
    512: (6, 250, [25, 53, 89, 117, 127, 128, 129, 139, 167, 203, 231]),
}
_MIN_SIGNAL_RATIO = 1 / 5  # of the amplitude of the strongest 20 MHz
_MAX_AMPLITUDE_RATIO = 10  # times the usual amplitude


def select_data_bins(csi: Array) -> tuple[Array, Array]:
    """Return a mask of the frames in the most common band, and its data bins by frequency."""
    bins = np.fft.fftshift(np.arange(csi.shape[1]))
    amplitude = np.nanmean(np.abs(csi).reshape(*csi.shape[:2], -1), axis=2)[:, bins]
    bands = _bands(amplitude)
    in_main_band = most_common_mask(
        bands, "frames whose part of the band differs from the majority"
    )
    first, width = bands[in_main_band][0]
    level = np.median(amplitude[in_main_band], axis=0)
    positions = first + _data_tones(level[first : first + width])
    if width < len(bins):
        warn(f"the frames fill {width * 20 // 64} MHz of the capture, and the rest was left out")

    # Some firmware also writes values of its own over a few tones.
    is_junk = level[positions] > _MAX_AMPLITUDE_RATIO * np.median(level[positions])
    if in_main_band.sum() >= 10:
        is_constant = np.ptp(amplitude[in_main_band][:, positions], axis=0) == 0
        is_junk |= is_constant & (is_constant.mean() < 0.5)
    warn("null and pilot subcarriers, which hold junk, were left out", width - np.sum(~is_junk))
    return in_main_band, bins[positions[~is_junk]]


def _bands(amplitude: Array) -> Array:
    """Return for each frame the first bin and width of the narrowest channel with its signal."""
    levels = np.median(amplitude.reshape(len(amplitude), -1, _MIN_BINS), axis=2)
    has_signal = levels >= _MIN_SIGNAL_RATIO * levels.max(axis=1, keepdims=True)
    lowest = has_signal.argmax(axis=1)
    highest = has_signal.shape[1] - 1 - has_signal[:, ::-1].argmax(axis=1)
    # Channels of each width tile the band, so two blocks share one if their upper bits agree.
    blocks = 2 ** np.frexp(lowest ^ highest)[1]
    return np.asarray(np.column_stack([lowest // blocks * blocks, blocks]) * _MIN_BINS)


def _data_tones(level: Array) -> Array:
    """Return the positions of the data tones in a band.

    A wide frame may be a narrow one repeated, with a null in the middle of each 20 MHz.
    """
    centres = np.arange(_MIN_BINS // 2, len(level), _MIN_BINS)
    is_repeated = level[centres].sum() < 0.3 * level[centres + 2].sum()
    width = _MIN_BINS if is_repeated else len(level)
    inner, outer, pilots = _TONE_PLANS[width]
    offsets = np.abs(np.arange(len(level)) % width - width // 2)
    return np.flatnonzero((inner <= offsets) & (offsets <= outer) & ~np.isin(offsets, pilots))
