import numpy as np
import pytest
from support import stream

from harflow.evaluation.disturbances import add_noise, disturbances, lose_samples, turn

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("degrees", [15, 180])
def test_a_sensors_streams_turn_together_by_the_angle(degrees):
    names = "a.acc", "a.gyro", "b.acc", "b.raw"
    acc, gyro, other, raw = turn(degrees, [stream(np.eye(3), name=name) for name in names], RNG)
    assert np.trace(acc.values) == pytest.approx(1 + 2 * np.cos(np.radians(degrees)))
    assert np.array_equal(acc.values, gyro.values)
    assert not np.allclose(acc.values, other.values)
    assert np.array_equal(raw.values, np.eye(3))


@pytest.mark.parametrize("dtype", [float, np.complex64])
def test_noise_has_a_hundredth_of_the_variance_and_loss_its_share(dtype):
    clean = stream((9 + 3 * RNG.normal(size=(6000, 2))).astype(dtype))
    (noisy,), (thinned,) = add_noise(20, [clean], RNG), lose_samples(1 / 3, [clean], RNG)
    assert np.var(noisy.values - clean.values) == pytest.approx(0.09, rel=0.1)
    assert len(thinned.time_s) == pytest.approx(4000, rel=0.03)


def test_a_radio_is_not_turned():
    assert len(disturbances(["wifi.csi"])) == len(disturbances(["wifi.csi", "imu.acc"])) - 3
