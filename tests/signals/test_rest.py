from dataclasses import replace

import numpy as np
import pytest
from support import stream

from harflow.core.lazy_array import LazyArray
from harflow.signals.chain import denoise_streams
from harflow.signals.rest import active_span_s, trim_rest

RNG = np.random.default_rng(0)


def moving(kind, before_s, after_s, rate_hz=50):
    """Three seconds of motion between two stretches of a sensor's noise."""
    time_s = np.arange(round((before_s + 3 + after_s) * rate_hz)) / rate_hz - before_s
    is_moving = (time_s >= 0) & (time_s < 3)
    wave = np.sin(2 * np.pi * 2 * time_s) * is_moving
    if kind == "acc":
        values = [0, 0, 9.8] + 3 * wave[:, None] + RNG.normal(0, 0.05, (len(wave), 3))
        return stream(values, rate_hz)
    if kind == "doppler":
        shifts_hz = np.arange(-50, 50.0)
        line = np.exp(-(((shifts_hz - 30 * wave[:, None]) / 4) ** 2)) * is_moving[:, None]
        power = line + RNG.exponential(1e-4, line.shape)
        return stream(power, rate_hz, "radar.doppler", channels=(), doppler_hz=tuple(shifts_hz))
    still, echo = RNG.normal(size=(2, 30, 3, 1, 2)) @ [1, 1j]
    csi = still + 0.3 * echo * np.exp(2j * wave)[:, None, None, None]
    gains = RNG.uniform(1, 9, (len(csi), 1, 1, 1))
    return stream(gains * (csi + RNG.normal(0, 0.01, csi.shape)), rate_hz, "wifi.csi")


@pytest.mark.parametrize("kind", ["acc", "doppler", "csi"])
@pytest.mark.parametrize(("before_s", "after_s"), [(0, 0), (0.5, 9), (30, 2)])
@pytest.mark.parametrize("rate_hz", [50, 200])
def test_the_motion_is_found_whatever_rest_is_around_it(kind, before_s, after_s, rate_hz):
    span_s = active_span_s(moving(kind, before_s, after_s, rate_hz))
    assert span_s == pytest.approx((before_s, before_s + 3), abs=0.1)


@pytest.mark.parametrize("length_s", [3, 30])
def test_as_much_is_kept_of_a_still_sensor_however_long_it_is(length_s):
    still = stream(RNG.normal([0, 0, 9.8], 0.08, (50 * length_s, 3)), 50)
    assert active_span_s(still) is None
    assert np.ptp(trim_rest(still).time_s) == pytest.approx(2, abs=0.05)


def test_padding_makes_up_for_a_margin_that_the_file_lacks():
    clip = moving("acc", 0, 9)
    trimmed = trim_rest(clip, margin_s=1, pad_s=2)
    assert trimmed.time_s[[0, -1]] == pytest.approx([-2, 5], abs=0.1)
    assert np.diff(trimmed.time_s) == pytest.approx(0.02)
    assert (trimmed.between(-3, 0).values == clip.values[0]).all()
    assert np.array_equal(trimmed.between(0, 3.9).values, clip.between(0, 3.9).values)
    assert np.ptp(trimmed.between(4.1, 6).values, axis=0).max() == 0


@pytest.mark.parametrize("values", [np.ones((100, 3)), np.ones((1, 3)), np.eye(200, 3, -90)])
def test_a_dead_sensor_a_lone_sample_and_a_lone_jolt_keep_their_samples(values):
    assert len(trim_rest(stream(values)).time_s) >= min(len(values), 24)


def test_a_stream_too_large_for_memory_is_trimmed_as_a_whole():
    clip = moving("acc", 130, 130)
    lazy = LazyArray(np.arange(len(clip.time_s)), (3,), clip.values.dtype, clip.values.__getitem__)
    steps = {"acc": {"trim_rest": {"pad_s": 2}, "at_rate": {}}}
    whole, in_pieces = denoise_streams([clip, replace(clip, values=lazy)], steps)
    np.testing.assert_allclose(in_pieces.values, whole.values)
