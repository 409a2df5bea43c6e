"""The order in which a TI radar's LVDS lanes carry its samples (TI's report SWRA581).

Two lanes carry one receiver's chirp after another's, as I, I, Q, Q of two samples. Four lanes
carry a receiver each, as I, I, I, I, Q, Q, Q, Q of one sample, and an unused lane holds zeros.
"""

from dataclasses import dataclass, replace

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.captures.radar.chirps import CHECK_CONFIGURATION, Chirps
from harflow.core.streams import Array, FloatArray

_ZERO_RUN_WORDS = 56  # Noise never gives so many zeros, and a packet is 13 times as long.
_STRETCHES, _STRETCH_SWEEPS = 8, 32


@dataclass(frozen=True)
class Loops:
    """The loops of chirps in a capture's whole frames, of which those in `kept` are not lost.

    A row of `words` is the start of a loop, which holds the first receiver's first chirp.
    """

    chirps: Chirps
    lanes: int
    words: Array
    kept: Array
    is_cut: bool
    first_lane: int = 0

    def sweeps(self, rows: Array) -> Array:
        """Decode these of the kept loops."""
        # A sample of 12 or 14 bits does not fill the rest of its word with its sign.
        spare_bits = 16 - self.chirps.bits
        words = self.words[self.kept[rows]] << spare_bits >> spare_bits
        if self.lanes == 4:
            words = words[:, self.first_lane :: 4]
        elif self.chirps.is_complex:
            words = words[:, np.arange(words.shape[1]).reshape(-1, 2, 2).swapaxes(1, 2).ravel()]
        if not self.chirps.is_complex:
            return np.asarray(words, np.float32)
        if self.chirps.is_q_first:
            words = words[:, np.arange(words.shape[1]) ^ 1]
        return np.ascontiguousarray(words, np.float32).view(np.complex64)[:, : self.chirps.samples]

    def time_s(self) -> FloatArray:
        frames, places = np.divmod(self.kept, self.chirps.loops)
        return np.asarray(frames * self.chirps.frame_s + places * self.chirps.loop_s)

    def stretches(self) -> Array:
        """Pick a few stretches of the kept loops, from all along the capture."""
        size = min(_STRETCH_SWEEPS, len(self.kept))
        count = min(_STRETCHES, len(self.kept) // size)
        firsts = np.linspace(0, len(self.kept) - size, count).astype(int)
        return np.asarray(firsts[:, None] + np.arange(size))

    def sampled_words(self) -> Array:
        return np.asarray(self.words[self.kept[self.stretches()]])

    def sampled_sweeps(self) -> Array:
        return np.stack(list(map(self.sweeps, self.stretches())))


def find_loops(words: Array, words_before: int, chirps: Chirps, lanes: int) -> Loops:
    """Cut 16-bit words into loops. The capture began `words_before` the first of them."""
    loop_words, sweep_words = _sizes(chirps, lanes)
    frame_words = chirps.loops * loop_words
    first = -words_before % frame_words
    frames, rest = divmod(max(len(words) - first, 0), frame_words)
    if frames * chirps.loops < 2:
        raise CaptureError(
            f"it holds only one chirp, or no whole frame of {2 * frame_words:,} bytes. "
            f"{CHECK_CONFIGURATION}"
        )
    starts = first + loop_words * np.arange(frames * chirps.loops)
    kept = np.flatnonzero(~_touches_zeros(words, starts, sweep_words))
    if 2 * len(kept) <= len(starts):
        raise CaptureError("half of its chirps or more are lost, or are zeros. Capture it again.")
    rows = words[first : first + frames * frame_words].reshape(-1, loop_words)
    loops = Loops(chirps, lanes, rows[:, :sweep_words], kept, is_cut=bool(first or rest))
    if lanes == 2:
        return loops
    used_lanes = np.flatnonzero(loops.sampled_words().reshape(-1, 4).any(axis=0))
    if not 0 < len(used_lanes) <= chirps.receivers:
        raise CaptureError(
            f"{len(used_lanes)} of its four lanes hold samples, and its configuration has "
            f"{chirps.receivers} receivers. {CHECK_CONFIGURATION}"
        )
    return replace(loops, first_lane=int(used_lanes[0]))


def _sizes(chirps: Chirps, lanes: int) -> tuple[int, int]:
    """Count the words of a loop, and those that the first receiver's chirp is spread over."""
    receiver_words = chirps.samples * (2 if chirps.is_complex else 1)
    if lanes == 4:
        return chirps.loop_chirps * 4 * receiver_words, 4 * receiver_words
    loop_words = chirps.loop_chirps * chirps.receivers * receiver_words
    if not chirps.is_complex:
        return loop_words, receiver_words
    if loop_words % 4:
        raise CaptureError(
            "two lanes carry samples in pairs, and its chirps have an odd number of samples. "
            f"{CHECK_CONFIGURATION}"
        )
    return loop_words, receiver_words + receiver_words % 4


def _touches_zeros(words: Array, starts: Array, size: int) -> Array:
    """Mark the stretches of words that reach into the zeros which stand for a lost packet."""
    runs = words[: len(words) // _ZERO_RUN_WORDS * _ZERO_RUN_WORDS].view(np.uint64)
    is_zero = np.bitwise_or.reduce(runs.reshape(-1, _ZERO_RUN_WORDS // 4), axis=1) == 0
    zero_starts = np.flatnonzero(is_zero) * _ZERO_RUN_WORDS
    passed = np.searchsorted(zero_starts, starts - _ZERO_RUN_WORDS, side="right")
    return np.asarray(np.searchsorted(zero_starts, starts + size) > passed)
