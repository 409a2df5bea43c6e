"""Hold a TI radar's samples to physics: echoes are a few tones, which repeat from chirp to chirp.

Each function takes sweeps of shape (stretch, sweep, sample), from stretches all along a capture.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harflow.captures.radar.chirps import Chirps
from harflow.core.streams import Array
from harflow.core.warnings import warn

_PLAINLY = 10  # times the power
_EDGE_SHARE = 0.1  # The receiver's filter passes no more than 0.9 of the sampling rate.
_MIN_COHERENCE = 0.5
_SOUND_COHERENCE = 0.7
_MAX_LAG = 8
_PREDICTION_ORDER = 12
_BREAK = 20  # times the usual error of prediction
_TINY = 1e-9


def spread(sweeps: Array) -> float:
    """How many bins the echoes fill, counted twice where they have a mirror image.

    Samples in the wrong order make several tones of each one, at both signs of frequency.
    """
    power = np.mean(np.abs(_spectra(sweeps)) ** 2, axis=1) + _TINY
    shares = power / power.sum(axis=1, keepdims=True)
    bins = np.exp(-np.sum(shares * np.log(shares), axis=1))
    mirrored = np.sqrt(shares[:, 1:] * shares[:, :0:-1]).sum(axis=1)
    return float(np.mean(bins * (1 + mirrored)))


def is_mirrored(sweeps: Array, chirps: Chirps) -> bool:
    """Whether I and Q are the other way round than stated, which makes near echoes look far.

    No echo lies just under the sampling rate, and the antennas' own coupling lies just over 0.
    A far target alone may be true. It counts only against a stated swap, since nearly every .cfg
    states one, also those that merely describe a capture by mmWave Studio.
    """
    power = np.mean(np.abs(_spectra(sweeps)) ** 2, axis=(0, 1))[1:]
    floor = 1e-4 * power.sum() + _TINY

    def far_over_near(share: float) -> float:
        count = max(1, int(share * len(power)))
        return float((power[-count:].sum() + floor) / (power[:count].sum() + floor))

    edges = far_over_near(0.5 if chirps.has_image_band else _EDGE_SHARE)
    is_far = far_over_near(0.5) > _PLAINLY / 2 and edges > 0.5
    if edges > _PLAINLY:
        warn("the echoes show that I and Q are swapped relative to the configuration")
        return True
    if is_far and chirps.is_q_first:
        warn(
            "the echoes would all be far away, without even the antennas' coupling, so I and Q "
            "were assumed to be swapped relative to the configuration; check the ranges"
        )
        return True
    warn(
        "the echoes are all far away; if the targets were near, the configuration has I and Q "
        "swapped",
        is_far,
    )
    return False


def do_chirps_repeat(sweeps: Array, slots: Array) -> bool:
    """Whether any echo lasts from one sweep to the next. Warn if they do so only in part.

    `slots` has each sweep's time, in units of the time between the sweeps of a frame.
    """
    spectra = _spectra(sweeps)
    coherence, power = _coherence(spectra, slots, 1)
    if not power.any():
        return False
    overall = np.average(coherence, weights=power**2)
    later = (_coherence(spectra, slots, lag) for lag in range(2, _MAX_LAG + 1))
    best_later = max(np.sum(c * p**2) / (np.sum(p**2) + _TINY) for c, p in later)
    repeats = bool(coherence[power.any(axis=1)].mean(axis=0).max() > _MIN_COHERENCE)
    # Sweeps that take turns between antennas are more like a later one than like the next.
    take_turns = 1 - overall > 0.03 + 3 * (1 - best_later)
    warn(
        "its sweeps do not look like one antenna's whole chirps; check the samples, receivers and "
        "transmitters in its configuration",
        repeats and (overall < _SOUND_COHERENCE or take_turns or _has_break(sweeps)),
    )
    return repeats


def _spectra(sweeps: Array) -> Array:
    centred = sweeps - sweeps.mean(axis=-1, keepdims=True)
    return np.fft.fft(centred * np.hanning(sweeps.shape[-1]))


def _has_break(sweeps: Array) -> bool:
    """Whether the tones start afresh within the sweeps, as where one chirp follows another.

    A sum of tones can be predicted from its last few samples, except across a break.
    """
    size = sweeps.shape[-1]
    order = min(_PREDICTION_ORDER, size // 5)
    settled = sweeps[:, :2, size // 10 :].astype(complex)
    windows = sliding_window_view(settled, order + 1, axis=-1)
    rows = windows.reshape(-1, order + 1)
    is_fitted = np.ones(len(rows), bool)
    for _ in range(3):
        weights = np.linalg.lstsq(rows[is_fitted, :-1], rows[is_fitted, -1])[0]
        errors = np.abs(rows[:, -1] - rows[:, :-1] @ weights) ** 2
        is_fitted = errors <= np.quantile(errors, 0.9)
    by_sample = errors.reshape(-1, windows.shape[2]).mean(axis=0)
    return bool(by_sample.max() > _BREAK * (np.median(by_sample) + 1))


def _coherence(spectra: Array, slots: Array, lag: int) -> tuple[Array, Array]:
    """Return how steadily each bin of each stretch turns over `lag` sweeps, and its power."""
    is_pair = np.abs(slots[:, lag:] - slots[:, :-lag] - lag) < 0.01
    before = spectra[:, :-lag] * is_pair[..., None]
    after = spectra[:, lag:] * is_pair[..., None]
    power = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    return np.abs(np.sum(before.conj() * after, axis=1)) / (power + _TINY), power
