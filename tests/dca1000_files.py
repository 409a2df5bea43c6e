"""SIMULATED captures of a TI radar through a DCA1000, after SWRA581, and their configurations."""

import json
import struct
from dataclasses import dataclass

import numpy as np
from samples import look
from scipy.constants import speed_of_light


@dataclass(frozen=True)
class Radar:
    """`adc_format` is 0 for real samples, 1 for complex ones, and 2 with the image band."""

    start_ghz: float = 77
    slope_mhz_us: float = 29.982
    idle_us: float = 60
    ramp_us: float = 40
    samples: int = 64
    ksps: int = 2000
    receivers: int = 4
    transmitters: tuple[int, ...] = (1, 4)
    loops: int = 32
    frames: int = 4
    frame_ms: float = 40
    lanes: int = 2
    adc_format: int = 1
    bits: int = 16
    q_first: int = 0

    @property
    def bin_m(self):
        return speed_of_light / 2 / (self.slope_mhz_us * 1e9 * self.samples / self.ksps)

    def times_s(self):
        """Give the time of each chirp, by loop and transmitter."""
        in_frame = np.arange(self.loops * len(self.transmitters)) * (self.idle_us + self.ramp_us)
        times_s = np.arange(self.frames)[:, None] * self.frame_ms / 1e3 + in_frame / 1e6
        return times_s.reshape(-1, len(self.transmitters))

    def beats(self, targets=((3, -1, 300), (5, 0, 500), (0.25, 0, 200)), noise=3, seed=0):
        """Give counts by loop, transmitter, receiver and sample.

        A target is its range in m, its speed away in m/s, and its amplitude.
        """
        rng = np.random.default_rng(seed)
        since_start_us = 6 + np.arange(self.samples) / self.ksps * 1e3
        sent_hz = self.start_ghz * 1e9 + self.slope_mhz_us * 1e6 * since_start_us
        shape = (self.frames * self.loops, len(self.transmitters), self.receivers, self.samples)
        beats = rng.normal(0, noise, (*shape, 2)) @ [1, 1j]
        for range_m, speed_m_s, amplitude in targets:
            delay_s = 2 * (range_m + speed_m_s * self.times_s()) / speed_of_light
            antennas = np.add.outer(2 * np.array(self.transmitters), np.arange(self.receivers))
            steering = np.exp(1j * rng.uniform(-2, 2) * (antennas - antennas[0, 0]))[..., None]
            beats += amplitude * steering * np.exp(2j * np.pi * delay_s[..., None, None] * sent_hz)
        return np.round(beats if self.adc_format else beats.real)

    def capture(self, beats=None):
        beats = self.beats() if beats is None else beats
        parts = (
            [beats.real, beats.imag][:: -1 if self.q_first else 1] if self.adc_format else [beats]
        )
        if self.lanes == 4:
            words = np.zeros((*beats.shape[:2], self.samples, len(parts), 4))
            for index, part in enumerate(parts):
                words[..., index, : self.receivers] = part.swapaxes(2, 3)
        else:
            words = np.hstack([part.reshape(-1, 2) for part in parts])
        return (words.astype(int) % 2**self.bits).astype("<u2").tobytes()

    def cfg(self):
        chirps = (f"chirpCfg {n} {n} 0 0 0 0 0 {mask}" for n, mask in enumerate(self.transmitters))
        lines = [
            "% profileCfg 0 60 1 1 1 0 0 1 1 8 1000 0 0 30",
            "sensorStop\nflushCfg\ndfeDataOutputMode 1",
            f"channelCfg {2**self.receivers - 1} 5 0",
            f"adcCfg {self.bits // 2 - 6} {self.adc_format}",
            f"adcbufCfg -1 {int(not self.adc_format)} {self.q_first} {int(self.lanes == 2)} 1",
            f"profileCfg 0 {self.start_ghz} {self.idle_us} 6 {self.ramp_us} 0 0 "
            f"{self.slope_mhz_us} 1 {self.samples} {self.ksps} 0 0 30",
            *chirps,
            f"frameCfg 0 {self._last_chirp} {self.loops} {self.frames} {self.frame_ms} 1 0",
            "lvdsStreamCfg -1 0 1 0\nsensorStart\n",
        ]
        return "\n".join(lines)

    def log(self):
        """The steps are those of TI's interface control document."""
        step_hz, step_khz_us = (53.644, 48.279) if self.start_ghz > 70 else (40.233, 36.21)
        rx, bits = 2**self.receivers - 1, self.bits // 2 - 6
        period = round(self.frame_ms * 200_000)
        calls = [
            "select_chip_version,AR1642",
            *["select_chip_version,IWR6843"] * (self.start_ghz < 70),
            f"ChannelConfig,5,{rx}",
            f"AdcOutConfig,{bits},{self.adc_format}",
            f"DataFmtConfig,{rx},{bits},{self.adc_format},{self.q_first},{int(self.lanes == 2)}",
            "DataPathConfig,1,1,0,2",
            f"LaneConfig,{2**self.lanes - 1}",
            "LvdsLaneConfig,0,1",
            f"ProfileConfig,0,{round(self.start_ghz * 1e9 / step_hz)},{self.idle_us * 100},600,"
            f"{self.ramp_us * 100},0,0,{round(self.slope_mhz_us * 1e3 / step_khz_us)},0,"
            f"{self.samples},{self.ksps},0,0,30",
            *(f"ChirpConfig,{n},{n},0,0,0,0,0,{mask}" for n, mask in enumerate(self.transmitters)),
            f"FrameConfig,0,{self._last_chirp},{self.frames},{self.loops},{period},0,128",
            f"AdvancedFrameConfig,1,0,0,0,2,{self.loops},{period},0,1,1,{period}" + ",0" * 43,
            "SensorStart",
        ]
        return "".join(f"01-Mar-2024 09:00:00: API:{call},0,\r\n" for call in calls)

    def json(self):
        profile = {
            "profileId": 0,
            "startFreqConst_GHz": self.start_ghz,
            "idleTimeConst_usec": self.idle_us,
            "adcStartTimeConst_usec": 6,
            "rampEndTime_usec": self.ramp_us,
            "freqSlopeConst_MHz_usec": self.slope_mhz_us,
            "numAdcSamples": self.samples,
            "digOutSampleRate": self.ksps,
        }
        chirps = [
            {"chirpStartIdx": n, "chirpEndIdx": n, "profileId": 0, "txEnable": hex(mask)}
            for n, mask in enumerate(self.transmitters)
        ]
        adc = {"b2AdcBits": self.bits // 2 - 6, "b2AdcOutFmt": self.adc_format}
        radio = {
            "waveformType": "legacyFrameChirp",
            "rlChanCfg_t": {"rxChannelEn": hex(2**self.receivers - 1), "txChannelEn": "0x5"},
            "rlAdcOutCfg_t": {"fmt": adc},
            "rlProfiles": [{"rlProfileCfg_t": profile}],
            "rlChirps": [{"rlChirpCfg_t": chirp} for chirp in chirps],
            "rlFrameCfg_t": {
                "chirpStartIdx": 0,
                "chirpEndIdx": self._last_chirp,
                "numLoops": self.loops,
                "numFrames": self.frames,
                "framePeriodicity_msec": self.frame_ms,
            },
        }
        capture = {
            "rlDevDataFmtCfg_t": {"iqSwapSel": self.q_first, "chInterleave": int(self.lanes == 2)},
            "rlDevDataPathCfg_t": {"intfSel": 1, "transferFmtPkt0": "0x1"},
            "rlDevLaneEnable_t": {"laneEn": hex(2**self.lanes - 1)},
        }
        device = {"rfConfig": radio, "rawDataCaptureConfig": capture}
        return json.dumps({"mmWaveDevices": [device]}, indent=2)

    def lua(self):
        def flags(mask, count):
            return ", ".join(str(mask >> bit & 1) for bit in range(count))

        lines = [
            f"SLOPE = {self.slope_mhz_us} -- MHz/us",
            "--[[\nar1.FrameConfig(0, 0, 1, 1, 1, 0, 1)\n]]",
            f"ar1.ChanNAdcConfig(1, 0, 1, {flags(2**self.receivers - 1, 4)}, "
            f"{self.bits // 2 - 6}, {self.adc_format}, {self.q_first})",
            f"ar1.LVDSLaneConfig(0, {flags(2**self.lanes - 1, 4)}, 1, 0, 0)",
            f"if (ar1.ProfileConfig(0, {self.start_ghz}, {self.idle_us}, 6, {self.ramp_us},\n"
            f"  0, 0, 0, 0, 0, 0, SLOPE, 0, {self.samples}, {self.ksps}, 0, 0, 30) == 0) then end",
            *(
                f"ar1.ChirpConfig({n}, {n}, 0, 0, 0, 0, 0, {flags(mask, 3)})"
                for n, mask in enumerate(self.transmitters)
            ),
            f"ar1.FrameConfig(0, {self._last_chirp}, {self.frames}, {self.loops}, "
            f"{self.frame_ms}, 0, 0, 1)",
        ]
        return "\n".join(lines)

    @property
    def _last_chirp(self):
        return len(self.transmitters) - 1


def packets(content, with_length=True):
    """Cut a capture into UDP packets, as they are sent or as older versions of Studio save them."""
    result = []
    for number, start in enumerate(range(0, len(content), 1456), start=1):
        payload = content[start : start + 1456]
        length = struct.pack("<I", len(payload)) * with_length
        result.append(struct.pack("<I", number) + length + start.to_bytes(6, "little") + payload)
    return result


def look_beside(folder, content, configurations, name="adc_data.bin", **options):
    """Read a capture with these files beside it. A text stands for one .cfg.

    Unless a test asks otherwise, the format is stated, which saves trying all the others.
    """
    files = {"radar.cfg": configurations} if isinstance(configurations, str) else configurations
    for file_name, text in files.items():
        (folder / file_name).write_bytes(text.encode() if isinstance(text, str) else text)
    capture, warnings = look(folder, content, name, **{"format": "dca1000"} | options)
    return capture.streams[0], warnings
