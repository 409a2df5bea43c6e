"""What a TI mmWave radar sends and samples, from the commands of TI's SDK that set it up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from harflow.captures.capture import CaptureError
from harflow.core.warnings import warn

# A command's name in lower case, and its arguments. Three are not the SDK's own: `qfirst` and
# `interleaved` are parts of its adcbufCfg, and `lanes` is the number of LVDS lanes.
Command = tuple[str, Sequence[float]]

CHECK_CONFIGURATION = "Check that the configuration beside it is the one that it was captured with."
ONLY_PLAIN_FRAMES = "harflow reads only plain frames of one radar. Capture it again in that mode."
_MIN_ARGUMENTS = {
    "channelcfg": 1,
    "adccfg": 2,
    "profilecfg": 11,
    "chirpcfg": 8,
    "framecfg": 5,
    "lvdsstreamcfg": 3,
    "dfedataoutputmode": 1,
    "qfirst": 1,
    "interleaved": 1,
    "lanes": 1,
}
COMMAND_NAMES = frozenset(_MIN_ARGUMENTS)
_CHIRP_SLOTS = 512
_COMPLEX_1X, _COMPLEX_2X = 1, 2
_ROUNDING = 0.005  # The chip rounds a slope to its own steps, and some files give that value.


@dataclass(frozen=True)
class Chirps:
    """A frame is `loops` of `loop_chirps` chirps, and a loop's first is the one described here.

    `frames` is 0 for a capture without an end. `lanes` is None where the commands leave it open.
    """

    carrier_hz: float
    bandwidth_hz: float
    samples: int
    receivers: int
    loop_chirps: int
    loops: int
    loop_s: float
    frame_s: float
    bits: int
    is_complex: bool
    has_image_band: bool
    is_q_first: bool
    lanes: int | None
    frames: int

    def agrees_with(self, other: "Chirps") -> bool:
        """Compare all but what the samples themselves show: their order and their number."""
        names = vars(self).keys() - {"is_q_first", "lanes", "frames"}
        return all(
            math.isclose(getattr(self, name), getattr(other, name), rel_tol=_ROUNDING)
            for name in names
        )


class _Chirp(NamedTuple):
    profile: float
    start_hz: float
    slope_hz_s: float
    adc_start_s: float
    period_s: float
    samples: float
    sampling_hz: float
    transmitters: int
    frequency_step: float


def sample_order(swap: float, interleave: float) -> list[Command]:
    """Convert TI's two flags. For `interleave`, 0 means that the receivers are interleaved."""
    return [("qfirst", [swap]), ("interleaved", [not interleave])]


def from_commands(commands: Sequence[Command]) -> Chirps:
    """Work out the chirps. Of commands that set the same thing, the last counts."""
    for name, arguments in commands:
        if len(arguments) < _MIN_ARGUMENTS[name] or not all(abs(n) < 2**32 for n in arguments):
            raise CaptureError(f"its {name} is cut short or damaged. Copy it again.")
    last = dict(commands)
    _check_supported(last)
    first, end, loops, frames = map(int, last["framecfg"][:4])
    # The SDK of the AWR2944 has the number of samples before the period.
    frame_s = last["framecfg"][5 if len(last["framecfg"]) == 8 else 4] / 1e3
    loop = _loop(commands, first, end)
    repeats = _repeats(loop)
    chirp = loop[0]
    loop_s = sum(chirp.period_s for chirp in loop)
    warn(
        "the samples were assumed to be 16-bit I and Q, as no format is given", "adccfg" not in last
    )
    bits_code, adc_format = last.get("adccfg", (2, _COMPLEX_1X))[:2]
    receivers = int(last["channelcfg"][0])
    is_possible = (
        1e9 < chirp.start_hz < 3e11
        and min(chirp.slope_hz_s, chirp.sampling_hz, *(chirp.period_s for chirp in loop)) > 1e-7
        and all(other.samples == int(chirp.samples) >= 4 for other in loop)
        and 0 < loops * loop_s < frame_s * (1 + 1e-9) < 100
        and 0 < receivers < 16
        and bits_code in (0, 1, 2)
    )
    if not is_possible:
        raise CaptureError(
            "it does not describe rising chirps of one length that fit into their frame. Use the "
            "file that set the radar up."
        )
    bandwidth_hz = chirp.slope_hz_s * chirp.samples / chirp.sampling_hz
    return Chirps(
        carrier_hz=chirp.start_hz + chirp.slope_hz_s * chirp.adc_start_s + bandwidth_hz / 2,
        bandwidth_hz=bandwidth_hz,
        samples=int(chirp.samples),
        receivers=receivers.bit_count(),
        loop_chirps=len(loop) // repeats,
        loops=loops * repeats,
        loop_s=loop_s / repeats,
        frame_s=frame_s,
        bits=12 + 2 * int(bits_code),
        is_complex=adc_format in (_COMPLEX_1X, _COMPLEX_2X),
        has_image_band=adc_format == _COMPLEX_2X,
        is_q_first=last.get("qfirst", [0])[0] == 1,
        lanes=_lanes(last),
        frames=max(frames, 0),
    )


def _check_supported(last: Mapping[str, Sequence[float]]) -> None:
    if last.get("dfedataoutputmode", [1])[0] != 1:
        raise CaptureError(f"it sets up subframes or a continuous wave, and {ONLY_PLAIN_FRAMES}")
    if last.get("lvdsstreamcfg", [0, 0])[-2] > 1:
        raise CaptureError(
            "it has the radar send chirp parameters among the samples. Capture the ADC data "
            "alone, as with `lvdsStreamCfg -1 0 1 0`."
        )
    for name in ("channel", "profile", "chirp", "frame"):
        if f"{name}cfg" not in last:
            raise CaptureError(f"it sets up no {name}. Use the whole file that set the radar up.")


def _loop(commands: Sequence[Command], first: int, end: int) -> list[_Chirp]:
    """List the chirps of one loop, which are those in the slots from `first` to `end`."""
    profiles = {arguments[0]: arguments for name, arguments in commands if name == "profilecfg"}
    slots: dict[int, Sequence[float]] = {}
    for name, arguments in commands:
        if name == "chirpcfg" and 0 <= arguments[0] <= arguments[1] < _CHIRP_SLOTS:
            slots |= dict.fromkeys(range(int(arguments[0]), int(arguments[1]) + 1), arguments)
    used = range(first, end + 1)
    if not used or not all(slot in slots and slots[slot][2] in profiles for slot in used):
        raise CaptureError(
            "its frame uses a chirp or a profile that it does not set up. Use the whole file that "
            "set the radar up."
        )
    return [_chirp(profiles[slots[slot][2]], slots[slot]) for slot in used]


def _chirp(profile: Sequence[float], chirp: Sequence[float]) -> _Chirp:
    _, start_ghz, idle_us, adc_start_us, ramp_us, _, _, slope_mhz_us, _, samples, ksps, *_ = profile
    frequency_step, more_slope_khz_us, more_idle_us, more_adc_start_us, transmitters = chirp[3:8]
    return _Chirp(
        profile=profile[0],
        start_hz=start_ghz * 1e9,
        slope_hz_s=slope_mhz_us * 1e12 + more_slope_khz_us * 1e9,
        adc_start_s=(adc_start_us + more_adc_start_us) / 1e6,
        period_s=(idle_us + more_idle_us + ramp_us) / 1e6,
        samples=samples,
        sampling_hz=ksps * 1e3,
        transmitters=int(transmitters),
        frequency_step=frequency_step,
    )


def _repeats(loop: list[_Chirp]) -> int:
    """Count how often a loop repeats itself.

    Transmitters that send at once are told apart by phases, so their chirps only look alike.
    """
    if loop[0].transmitters.bit_count() > 1:
        return 1
    counts = range(len(loop), 0, -1)
    return next(count for count in counts if loop == loop[: len(loop) // count] * count)


def _lanes(last: Mapping[str, Sequence[float]]) -> int | None:
    """The chips with four lanes interleave their receivers' samples, and those with two do not."""
    stated = set()
    if "interleaved" in last:
        stated.add(4 if last["interleaved"][0] else 2)
    if "lanes" in last and last["lanes"][0] > 1:
        stated.add(2 if last["lanes"][0] == 2 else 4)
    return stated.pop() if len(stated) == 1 else None
