"""The log, the JSON file and the Lua script of TI's mmWave Studio, as commands of TI's SDK."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from harflow.captures.capture import CaptureError
from harflow.captures.radar.chirps import ONLY_PLAIN_FRAMES, Command, sample_order
from harflow.core.warnings import warn

# The arguments of each call in a log. Its status follows them.
_LOG_ARGUMENTS = {
    "ChannelConfig": 2,
    "AdcOutConfig": 2,
    "DataFmtConfig": 5,
    "DataPathConfig": 4,
    "LaneConfig": 1,
    "ProfileConfig": 14,
    "ChirpConfig": 8,
    "FrameConfig": 7,
    "AdvancedFrameConfig": 54,
}
_LOG_CALL = re.compile(rf"API:({'|'.join(_LOG_ARGUMENTS)}),(.*)")
_LOG_START = "API:SensorStart"
# A log's frequencies count in steps of the synthesiser, which differ between the two bands.
_STEP_77_GHZ, _STEP_60_GHZ = 3.6 / 2**26, 2.7 / 2**26
_SLOPE_STEPS = 900_000  # A slope's step in MHz/µs is this many times a frequency's in GHz.
_HIGHEST_GHZ = 81.1

_LUA_ARGUMENTS = {
    "ChanNAdcConfig": (10,),
    "LVDSLaneConfig": (8,),
    "ProfileConfig": (18,),
    "ChirpConfig": (10,),
    "FrameConfig": (7, 8),
}
_LUA_CALL = re.compile(rf"ar1\.({'|'.join(_LUA_ARGUMENTS)})\s*\(([^)]{{0,2000}})\)")
_LUA_COMMENT = re.compile(r"(?s)--\[\[.*?(?:\]\]|\Z)|--[^\n]*")
_LUA_ASSIGNMENT = re.compile(r"(?m)^[ \t]*(?:local +)?(\w+)[ \t]*=(.*)")
_LUA_ADVICE = "Put the _LogFile.txt or .mmwave.json of mmWave Studio beside the capture."


def log_commands(text: str) -> Iterator[Command]:
    """Read a log of a whole session up to its last start, without the calls that failed."""
    until_start = text.rpartition(_LOG_START)[0] or text
    calls = _LOG_CALL.findall(until_start)
    warn(
        "its log holds several configurations, and the one that was started last was used",
        set(calls) != set(_LOG_CALL.findall(until_start.partition(_LOG_START)[0])),
    )
    is_60_ghz = bool(re.search(r"select_chip_version,\D{0,9}6\d", text))
    for name, fields in calls:
        numbers = list(map(float, fields.rstrip(", \t").split(",")))
        if len(numbers) != _LOG_ARGUMENTS[name] + 1 or numbers[-1] == 0:
            yield from _log_call(name, numbers, is_60_ghz)


def _log_call(name: str, numbers: Sequence[float], is_60_ghz: bool) -> Iterator[Command]:
    """Convert one call. Its times count in steps of 10 ns, and a frame's period in 5 ns."""
    step_ghz = _STEP_60_GHZ if is_60_ghz else _STEP_77_GHZ
    if name == "ChannelConfig":
        yield "channelcfg", numbers[1:2]
    elif name == "AdcOutConfig":
        yield "adccfg", numbers[:2]
    elif name == "DataFmtConfig":
        yield from sample_order(*numbers[3:5])
    elif name == "DataPathConfig":
        yield "lvdsstreamcfg", [0, int(numbers[1]) % 64, 0]
    elif name == "LaneConfig":
        yield "lanes", [int(numbers[0]).bit_count()]
    elif name == "ProfileConfig":
        profile, start, idle, adc_start, ramp, _, _, slope, _, samples, ksps = numbers[:11]
        # Not every log names its chip, but the steps of the wrong band lead out of that band.
        if (start + slope * _SLOPE_STEPS * ramp / 1e5) * step_ghz > _HIGHEST_GHZ:
            step_ghz = _STEP_60_GHZ
        times_us = idle / 100, adc_start / 100, ramp / 100
        slope_mhz_us = slope * _SLOPE_STEPS * step_ghz
        yield _profile(profile, start * step_ghz, times_us, slope_mhz_us, samples, ksps)
    elif name == "ChirpConfig":
        slope_khz_us = numbers[4] * _SLOPE_STEPS * step_ghz * 1e3
        idle_us, adc_start_us = numbers[5] / 100, numbers[6] / 100
        yield "chirpcfg", [*numbers[:4], slope_khz_us, idle_us, adc_start_us, numbers[7]]
    elif name == "FrameConfig":
        first, end, frames, loops, period = numbers[:5]
        yield "framecfg", [first, end, loops, frames, period * 5e-6]
    else:
        # A plain frame is logged again in this form, as one subframe of one burst.
        subframes, bursts, burst_loops = numbers[0], numbers[8], numbers[9]
        yield "dfedataoutputmode", [3 if max(subframes, bursts, burst_loops) > 1 else 1]


def json_commands(text: str) -> Iterator[Command]:
    device, *others = json.loads(text)["mmWaveDevices"]
    radio = device["rfConfig"]
    if others or "rlFrameCfg_t" not in radio or "advanced" in str(_find(radio, "waveformType")):
        raise CaptureError(f"it sets up subframes or several radars, and {ONLY_PLAIN_FRAMES}")
    yield "channelcfg", _numbers(radio["rlChanCfg_t"], "rxChannelEn")
    if "rlAdcOutCfg_t" in radio:
        yield "adccfg", _numbers(radio["rlAdcOutCfg_t"]["fmt"], "b2AdcBits b2AdcOutFmt")
    for entry in radio["rlProfiles"]:
        profile, start_ghz, *times_us, slope_mhz_us, samples, ksps = _numbers(
            entry["rlProfileCfg_t"],
            "profileId startFreqConst_GHz idleTimeConst_usec adcStartTimeConst_usec "
            "rampEndTime_usec freqSlopeConst_MHz_usec numAdcSamples digOutSampleRate",
        )
        yield _profile(profile, start_ghz, times_us, slope_mhz_us, samples, ksps)
    for entry in radio["rlChirps"]:
        steps = "startFreqVar_MHz freqSlopeVar_KHz_usec idleTimeVar_usec adcStartTimeVar_usec"
        chirp = dict.fromkeys(steps.split(), 0) | entry["rlChirpCfg_t"]
        yield "chirpcfg", _numbers(chirp, f"chirpStartIdx chirpEndIdx profileId {steps} txEnable")
    frame_keys = "chirpStartIdx chirpEndIdx numLoops numFrames framePeriodicity_msec"
    yield "framecfg", _numbers(radio["rlFrameCfg_t"], frame_keys)

    data_format, lanes, path = (
        _find(device, "rawDataCaptureConfig", f"rlDev{part}_t")
        for part in ("DataFmtCfg", "LaneEnable", "DataPathCfg")
    )
    if data_format:
        yield from sample_order(*_numbers(data_format, "iqSwapSel chInterleave"))
    if lanes:
        yield "lanes", [int(_numbers(lanes, "laneEn")[0]).bit_count()]
    if path:
        yield "lvdsstreamcfg", [0, *_numbers(path, "transferFmtPkt0"), 0]


def _find(section: Any, *keys: str) -> Any:
    for key in keys:
        section = dict(section).get(key, {})
    return section


def _numbers(section: Any, keys: str) -> list[float]:
    """Look up numbers. A mask is a string, in hexadecimal."""
    values = (section[key] for key in keys.split())
    return [float(int(value, 16) if str(value).lower()[:2] == "0x" else value) for value in values]


def lua_commands(text: str) -> Iterator[Command]:
    """Read a script without running it, so each setting must be a constant that is set once."""
    code = _LUA_COMMENT.sub("", text)
    if "ar1.AdvanceFrameConfig" in code:
        raise CaptureError(f"it sets up subframes, and {ONLY_PLAIN_FRAMES}")
    values = defaultdict(set)
    for name, value in _LUA_ASSIGNMENT.findall(code):
        values[name].add(value.strip(" \t;"))
    constants = {name: texts.pop() for name, texts in values.items() if len(texts) == 1}
    settings: dict[tuple[str, float], list[float]] = {}
    for name, arguments in _LUA_CALL.findall(code):
        words = [constants.get(word, word) for word in map(str.strip, arguments.split(","))]
        is_constant = all(re.fullmatch(r"-?[\d.]+(e-?\d+)?", word) for word in words)
        if len(words) not in _LUA_ARGUMENTS[name] or not is_constant:
            raise CaptureError(
                f"its {name} cannot be read without running the script. {_LUA_ADVICE}"
            )
        numbers = list(map(float, words))
        slot = numbers[0] if name in ("ProfileConfig", "ChirpConfig") else 0
        if settings.setdefault((name, slot), numbers) != numbers:
            raise CaptureError(f"it has more than one {name} to choose from. {_LUA_ADVICE}")
        yield from _lua_call(name, numbers)


def _lua_call(name: str, numbers: Sequence[float]) -> Iterator[Command]:
    if name == "ChanNAdcConfig":
        yield "channelcfg", [_mask(numbers[3:7])]
        yield "adccfg", numbers[7:9]
        yield "qfirst", numbers[9:]
    elif name == "LVDSLaneConfig":
        yield "lanes", [sum(numbers[1:5])]
    elif name == "ProfileConfig":
        yield _profile(numbers[0], numbers[1], numbers[2:5], numbers[11], *numbers[13:15])
    elif name == "ChirpConfig":
        yield "chirpcfg", [*numbers[:7], _mask(numbers[7:])]
    else:
        first, end, frames, loops, period_ms = numbers[:5]
        yield "framecfg", [first, end, loops, frames, period_ms]


def _mask(flags: Sequence[float]) -> int:
    return sum(bool(flag) << bit for bit, flag in enumerate(flags))


def _profile(
    profile: float,
    start_ghz: float,
    times_us: Sequence[float],
    slope_mhz_us: float,
    samples: float,
    ksps: float,
) -> Command:
    """`times_us` are the idle time, the ADC's start and the ramp's end."""
    return "profilecfg", [profile, start_ghz, *times_us, 0, 0, slope_mhz_us, 0, samples, ksps]
