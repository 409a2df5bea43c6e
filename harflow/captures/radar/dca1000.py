"""The raw samples of a TI mmWave radar, as a DCA1000 captures them.

The first receiver's samples of each loop's first chirp are kept. The other antennas see the same
motion at other phases, so that their sum would be blind at some angles.
"""

import re
from dataclasses import replace

import numpy as np

from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.companions import FULL_PART_BYTES
from harflow.captures.files import File
from harflow.captures.radar import beat_checks, chirp_files, dca1000_packets
from harflow.captures.radar.chirps import CHECK_CONFIGURATION, Chirps
from harflow.captures.radar.lvds import Loops, find_loops
from harflow.core.lazy_array import lazy_if_large
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn

_CONTROL_BYTE = re.compile(rb"[\0-\x08]")
_LATER_PART = re.compile(r"(?i)_raw_0*[1-9]\d*\.bin$")
# The mark of the header that the SDK can send before each chirp, in either order of its words.
_CHIRP_HEADER = re.compile(rb"\xdc\x0a(\xda\x0c\xdc\x0a|\xdc\x0a\xda\x0c)\xda\x0c")
# How much narrower the echoes must be with one number of lanes than with the other.
_PLAINLY_NARROWER, _NARROWER = 0.5, 0.8


def recognises(file: File) -> bool:
    """Bare samples have no mark, so this is asked only after every other format."""
    is_named_so = file.name.lower().endswith(".bin") or bool(chirp_files.configurations(file))
    return is_named_so and bool(_CONTROL_BYTE.search(file.head))


def read(file: File, options: ReadOptions) -> Capture:
    """Read a sweep for each loop of chirps, at its true time within its frame."""
    chirps = chirp_files.read(file)
    loops = _choose_lanes(*_read_words(file), chirps)
    _check_frames(loops)
    _check_bits(loops)
    time_s = loops.time_s()
    rate_hz = 1 / (chirps.loop_s if chirps.loops > 1 else chirps.frame_s)
    sweeps = loops.sampled_sweeps()
    defect = ""
    if not beat_checks.do_chirps_repeat(sweeps, time_s[loops.stretches()] * rate_hz):
        defect = f"it holds no echo that lasts from one chirp to the next. {CHECK_CONFIGURATION}"
    elif chirps.is_complex and beat_checks.is_mirrored(sweeps, chirps):
        loops = replace(loops, chirps=replace(chirps, is_q_first=not chirps.is_q_first))
    stream = Stream(
        name=stream_name("fmcw", options.sensor or "radar"),
        unit="a.u.",
        time_s=np.round(time_s - time_s[0], 9),
        values=lazy_if_large((len(time_s), chirps.samples), sweeps.dtype, loops.sweeps),
        rate_hz=rate_hz,
        nyquist_hz=rate_hz / 2,
        carrier_hz=chirps.carrier_hz,
        bandwidth_hz=chirps.bandwidth_hz,
        frame_hz=1 / chirps.frame_s,
        range_bins=chirps.samples if chirps.is_complex and not chirps.has_image_band else None,
    )
    return Capture([stream], {stream.name: len(loops.words)}, defect=defect)


def _read_words(file: File) -> tuple[Array, int]:
    """Return a file's samples as they were sent, and how many words were sent before them."""
    data = np.frombuffer(file.buffer(), np.uint8)
    packets = dca1000_packets.find_header(file.head)
    follows_full_part = any(other.size in FULL_PART_BYTES for other in file.companions)
    bytes_before = 0
    if packets:
        data, bytes_before = dca1000_packets.unpack(data, *packets)
    elif follows_full_part or _LATER_PART.search(file.name):
        raise CaptureError(
            "it continues the previous numbered file, and may start within a frame. Join the parts "
            "in order with `cat` or `copy /b`, or rename it if it is a whole capture."
        )
    if _CHIRP_HEADER.search(file.head):
        raise CaptureError(
            "it has the SDK's header before each chirp. Capture the ADC data alone, with "
            "`lvdsStreamCfg -1 0 1 0`."
        )
    return data[: len(data) // 2 * 2].view("<i2"), bytes_before // 2


def _choose_lanes(words: Array, words_before: int, chirps: Chirps) -> Loops:
    """Take the stated number of lanes, unless there is none or the echoes plainly want another.

    Real samples have no sign of frequency to go by, so their echoes count for less.
    """
    if chirps.lanes and not chirps.is_complex:
        return find_loops(words, words_before, chirps, chirps.lanes)
    by_lanes, errors = {}, {}
    for lanes in (2, 4):
        try:
            by_lanes[lanes] = find_loops(words, words_before, chirps, lanes)
        except CaptureError as error:
            errors[lanes] = error
    if not by_lanes or chirps.lanes in errors:
        raise errors[chirps.lanes or 2]
    spreads = {lanes: beat_checks.spread(by_lanes[lanes].sampled_sweeps()) for lanes in by_lanes}
    best = min(spreads, key=spreads.__getitem__)
    ratio = spreads[best] / spreads.get(2 if best == 4 else 4, np.inf)
    if chirps.lanes and (best == chirps.lanes or ratio > _PLAINLY_NARROWER):
        return by_lanes[chirps.lanes]
    if ratio > (_NARROWER if chirps.is_complex else _PLAINLY_NARROWER):
        raise CaptureError(
            "neither its configuration nor its echoes show if it came over two LVDS lanes or "
            "four. Add the radar's adcbufCfg to the .cfg, or use the log of mmWave Studio."
        )
    warn(f"the echoes, rather than the configuration, show that the capture used {best} LVDS lanes")
    return by_lanes[best]


def _check_frames(loops: Loops) -> None:
    stated = loops.chirps.frames
    frames = len(loops.words) // loops.chirps.loops
    if 0 < stated < frames:
        raise CaptureError(
            f"it holds {frames:,} frames, and its configuration sets up {stated:,}. "
            f"{CHECK_CONFIGURATION} If it is, set its number of frames to 0."
        )
    advice = "unless it was cut or split, check its configuration"
    warn(f"a frame that was cut off was dropped; {advice}", loops.is_cut)
    warn(f"it has fewer frames than were set up; {advice}", frames + loops.is_cut < stated)
    warn("sweeps in lost packets were dropped", len(loops.words) - len(loops.kept))


def _check_bits(loops: Loops) -> None:
    """Check the words against the ADC's bits. A beat has no offset, so half of it is negative."""
    bits = loops.chirps.bits
    words = loops.sampled_words().astype(int)
    if np.mean((words < -(2 ** (bits - 1))) | (words >= 2**bits)) > 0.01:
        raise CaptureError(f"its samples have more than {bits} bits. {CHECK_CONFIGURATION}")
    warn(
        "none of its samples is negative; check the number of bits in its configuration",
        0 <= words.min() < words.max() < 2 ** (bits - 1),
    )
