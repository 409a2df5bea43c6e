import numpy as np
import pytest
from scipy.constants import g, speed_of_light
from scipy.spatial.transform import Rotation
from support import stream

from harflow.signals.csi_curves import channel_curves
from harflow.signals.curves import at_rate, smooth
from harflow.signals.inertial_curves import acceleration_curves, rotation_curves
from harflow.signals.radar_curves import speed_curves


def channel(curves, name):
    return curves.values[:, curves.channels.index(name)]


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
    spectrogram = stream(
        power, 50, channels=(), doppler_hz=tuple(doppler_hz), carrier_hz=carrier_hz
    )
    speed_m_s = 0.25 * np.sinh(channel(speed_curves(spectrogram), "moments_1"))
    np.testing.assert_allclose(speed_m_s, 1.2, atol=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_cards_gain_and_phase_faults_change_no_curve_and_a_turn_has_a_sign(sign):
    rng, time_s = np.random.default_rng(0), np.arange(400) / 50
    still, moving = rng.normal(size=(2, 30, 3, 1, 2)) @ [1, 1j]
    csi = still + 0.3 * moving * np.exp(sign * 2j * np.pi * time_s)[:, None, None, None]
    faults = rng.uniform(1, 9, (400, 1, 1, 1)) * np.exp(6.3j * rng.random((400, 30, 1, 1)))
    quarters = 1j ** rng.integers(4, size=(400, 1, 3, 1))
    variants = csi, csi * faults, np.abs(csi), csi * faults * quarters
    clean, faulty, amplitudes, jumping = (channel_curves(stream(csi, 50)) for csi in variants)
    np.testing.assert_allclose(faulty.values, clean.values, atol=0.01)
    np.testing.assert_allclose(jumping.values, amplitudes.values, atol=0.01)
    assert np.sign(np.median(channel(clean, "turn_2"))) == sign


def test_a_drop_shows_in_the_height_and_a_change_of_posture_before_and_after_it():
    time_s = np.arange(500) / 25
    angle = np.radians(60) * (time_s > 10)
    tilted = acceleration_curves(
        stream(g * np.column_stack([np.sin(angle), 0 * angle, np.cos(angle)])), True
    )
    assert channel(tilted, "posture_1")[[125, 300]] == pytest.approx([0, 1.5], abs=1e-3)
    assert channel(tilted, "posture_2")[[200, 375]] == pytest.approx([1.5, 0], abs=1e-3)
    height_m = 0.05 * np.sin(2 * np.pi * time_s)
    bounce = acceleration_curves(stream(np.outer(g - 4 * np.pi**2 * height_m, [0, 0, 1])), True)
    np.testing.assert_allclose(channel(bounce, "height")[200:300], 3 * height_m[199:299], atol=0.1)
    assert channel(bounce, "height")[200:300].max() == pytest.approx(0.15, rel=0.05)


@pytest.mark.parametrize("strength", [0.15, 0.4])
def test_a_channel_that_goes_back_the_way_it_came_has_a_small_return_at_any_strength(strength):
    rng, time_s = np.random.default_rng(0), np.arange(500) / 50
    still, moving = rng.normal(size=(2, 30, 3, 1, 2)) @ [1, 1j]
    speeds = rng.uniform(1, 3, still.shape)

    def return_at_7_s(path):
        csi = still + strength * moving * np.exp(1j * speeds * path[:, None, None, None])
        return channel(channel_curves(stream(csi, 50), extended=True), "return_3")[175]

    assert return_at_7_s(np.abs(time_s - 5)) < 0.3
    assert return_at_7_s(time_s) > 2


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("length", [1, 5, 200])
def test_many_columns_are_smoothed_as_each_is_alone(length, dtype):
    values = np.random.default_rng(0).normal(size=(length, 40)).astype(dtype)
    expected = np.column_stack([smooth(column, 0.3) for column in values.T])
    np.testing.assert_allclose(smooth(values, 0.3), expected, rtol=1e-6, strict=True)
