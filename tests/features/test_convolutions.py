from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import g, speed_of_light
from scipy.ndimage import correlate1d
from scipy.spatial.transform import Rotation
from support import curve

from harflow.features.convolutions import convolutions, draw_bank
from harflow.signals.csi_curves import channel_curves
from harflow.signals.curves import at_rate
from harflow.signals.inertial_curves import acceleration_curves, rotation_curves
from harflow.signals.radar_curves import speed_curves

CLIP = np.array([0, np.inf])


def stream(values, rate_hz=25, name="imu.acc", **fields):
    channels = tuple(f"c{at}" for at in range(values.shape[1])) if values.ndim == 2 else ()
    made = curve(np.zeros(len(values)), rate_hz, name=name)
    return replace(made, **{"values": values, "channels": channels} | fields)


def channel(found, name):
    return found.values[:, found.channels.index(name)]


def test_the_kernel_is_scipys_correlation_for_clips_and_for_frames():
    values = np.random.default_rng(0).normal(size=(4800, 5))
    bank, beyond = draw_bank(40, 5, 150.0, 0.1, 1.5, 0.2, 0), []
    for curves, mixes, taps, dilation, thresholds in zip(*bank, strict=True):
        weights = np.zeros(8 * dilation + 1)
        weights[::dilation] = taps
        output = correlate1d(values[:, curves] @ mixes, weights, mode="nearest")
        beyond += [output * np.sign(each) > abs(each) for each in thresholds]
    found = convolutions(stream(values), CLIP, clip_kernels=40)["shares"]
    np.testing.assert_allclose(found[0], np.mean(beyond, axis=1), atol=1e-3)
    found = convolutions(stream(values), np.arange(602) * 0.32, frame_kernels=40)["shares"]
    expected = np.rint(255 * np.reshape(beyond, (160, 600, 8)).mean(axis=2).T)
    assert np.mean(found[:600] != expected) < 1e-4
    assert found.mask[600].all()


def test_a_longer_clip_of_the_same_motion_has_the_same_features():
    waves = np.sin(np.outer(np.arange(5000) / 25, [3, 7]))
    short, long = (convolutions(stream(waves[:n]), CLIP)["shares"] for n in (1000, 5000))
    assert np.abs(short - long).mean() < 0.01


@pytest.mark.parametrize("rate_hz", [25, 200])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_bounce_and_a_turn_read_alike_however_the_sensor_is_worn(rate_hz, seed):
    time_s, worn = np.arange(10 * rate_hz) / rate_hz, Rotation.random(rng=seed)
    force = np.outer(g * (1 + 0.2 * np.sin(2 * np.pi * time_s)), [0, 0, 1])
    turning = np.tile([0.3, 0.4, 1], (len(time_s), 1))
    acc = acceleration_curves(stream(worn.apply(force), rate_hz))
    (gyro,) = rotation_curves([acc, at_rate(stream(worn.apply(turning), rate_hz, "imu.gyro"))])
    assert channel(acc, "vertical").max() == pytest.approx(3 * 0.2, rel=0.02)
    assert channel(acc, "horizontal").max() < 1e-3
    np.testing.assert_allclose(channel(gyro, "yaw"), 0.7, atol=1e-3)
    np.testing.assert_allclose(channel(gyro, "tumble"), 0.7 * 0.5, atol=1e-3)


@pytest.mark.parametrize(("carrier_hz", "gain"), [(5.8e9, 1), (24e9, 1e6)])
def test_a_radar_reads_the_speed_at_any_carrier_and_gain(carrier_hz, gain):
    doppler_hz = np.linspace(-500, 500, 401)
    speeds = doppler_hz * speed_of_light / 2 / carrier_hz
    power = np.tile(gain * (1e-5 + np.exp(-(((speeds - 1.2) / 0.1) ** 2))), (100, 1))
    given = stream(power, 50, channels=(), doppler_hz=tuple(doppler_hz), carrier_hz=carrier_hz)
    found = 0.25 * np.sinh(channel(speed_curves(given), "moments_1"))
    np.testing.assert_allclose(found, 1.2, atol=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_cards_gain_and_phase_faults_change_no_curve_and_a_turn_has_a_sign(sign):
    rng, time_s = np.random.default_rng(0), np.arange(400) / 50
    still, moving = rng.normal(size=(2, 30, 3, 1, 2)) @ [1, 1j]
    csi = still + 0.3 * moving * np.exp(sign * 2j * np.pi * time_s)[:, None, None, None]
    faults = rng.uniform(1, 9, (400, 1, 1, 1)) * np.exp(6.3j * rng.random((400, 30, 1, 1)))
    quarters = 1j ** rng.integers(4, size=(400, 1, 3, 1))
    given = csi, csi * faults, np.abs(csi), csi * faults * quarters
    clean, faulty, amplitudes, jumping = (channel_curves(stream(each, 50)) for each in given)
    np.testing.assert_allclose(faulty.values, clean.values, atol=0.01)
    np.testing.assert_allclose(jumping.values, amplitudes.values, atol=0.01)
    assert np.sign(np.median(channel(clean, "turn_2"))) == sign
