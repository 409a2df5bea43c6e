from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import g, speed_of_light
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from harflow.captures.capture import ReadOptions
from harflow.captures.files import File
from harflow.captures.wifi import intel5300
from harflow.core.intel5300 import HEADER, payload_bytes
from harflow.simulate import card, imu
from harflow.simulate.activities import ACTIVITIES, perform
from harflow.simulate.body import Person
from harflow.simulate.channel import SUBCARRIER_HZ, transfer_function
from harflow.simulate.dataset import write_dataset
from harflow.simulate.room import Room

ROOM = Room.random(np.random.default_rng(0))
TIME_S = np.arange(6000) / 1000


def trial(activity, **person):
    return perform(activity, Person(**person), np.random.default_rng(0))


def angles(vector):
    return np.arctan2(vector[1], vector[0]), np.arcsin(vector[2] / np.linalg.norm(vector))


@pytest.mark.parametrize("seed", range(5))
def test_a_scatterer_has_the_doppler_shift_of_the_papers_equations_3_and_4(seed):
    rng = np.random.default_rng(seed)
    position_m = rng.uniform([1, -2, 0], [4, 2, 2])
    velocity = rng.normal(size=3)
    path_m = position_m + np.outer([-5e-4, 5e-4], velocity)
    with_scatterer, without_scatterer = (
        transfer_function(ROOM, path_m[None], np.array([gain])) for gain in (1, 0)
    )
    before, after = (with_scatterer - without_scatterer)[:, :, 0]
    measured_hz = np.angle(after / before) / (2 * np.pi * 1e-3)

    # Azimuth (a) and elevation (b) of the velocity, and as seen from transmitter and receiver.
    a_v, b_v = angles(velocity)
    a_t, b_t = angles(position_m - ROOM.tx_m)
    a_r, b_r = angles(position_m - ROOM.rx_m[0])
    horizontal = np.cos(b_t) * np.cos(a_t - a_v) + np.cos(b_r) * np.cos(a_v - a_r)
    projection = np.cos(b_v) * horizontal + np.sin(b_v) * (np.sin(b_t) + np.sin(b_r))
    max_doppler_hz = np.linalg.norm(velocity) * SUBCARRIER_HZ / speed_of_light
    np.testing.assert_allclose(measured_hz, -max_doppler_hz * projection, atol=1e-3)


@pytest.mark.parametrize("activity", ACTIVITIES)
def test_dead_reckoning_from_the_imu_retraces_the_body_that_the_radio_sees(activity):
    body = trial(activity)
    mounting = Rotation.from_rotvec([0.2, -0.1, 0.3])
    force, angular_velocity, _ = imu.readings(body, ROOM, TIME_S, mounting)
    true_m, orientation = body.lower_back(TIME_S)
    attitudes = [orientation[0] * mounting]
    for step in Rotation.from_rotvec((angular_velocity[1:] + angular_velocity[:-1]) / 2000):
        attitudes.append(attitudes[-1] * step)
    acceleration = Rotation.concatenate(attitudes).apply(force) - [0, 0, g]
    velocity = cumulative_trapezoid(acceleration, TIME_S, axis=0, initial=0)
    moved_m = cumulative_trapezoid(velocity, TIME_S, axis=0, initial=0)
    np.testing.assert_allclose(true_m[0] + moved_m, true_m, atol=0.02)
    assert np.linalg.norm(body.scatterers(TIME_S)[0][0] - true_m, axis=1).max() < 0.2


def test_a_taller_or_brisker_person_walks_faster():
    def top_speed(**person):
        pelvis_m = trial("walk", **person).pose(TIME_S).pelvis_m
        return np.linalg.norm(np.gradient(pelvis_m[:, :2], TIME_S, axis=0), axis=1).max()

    baseline = top_speed(height_m=1.6)
    assert top_speed(height_m=1.92) / baseline == pytest.approx(1.2, rel=0.01)
    assert top_speed(height_m=1.6, pace=1.1) / baseline == pytest.approx(1.1, rel=0.01)


@pytest.mark.parametrize("activity", ACTIVITIES)
def test_no_one_sinks_into_the_floor(activity):
    assert trial(activity).scatterers(TIME_S)[0][..., 2].min() > 0


def test_the_card_has_its_impairments_even_on_a_static_channel():
    rng = np.random.default_rng(0)
    time_s = card.packet_times(6, rng)
    static_channel = transfer_function(ROOM, np.ones((1, len(time_s), 3)), np.ones(1))
    log = card.capture(time_s, static_channel, rng)
    (stream,) = intel5300.read(File.from_bytes("log", log), ReadOptions()).streams
    headers = np.frombuffer(log, [("header", HEADER), ("csi", "u1", payload_bytes(2))])["header"]
    phases = np.exp(1j * np.angle(stream.values[:, 0, 0, 0]))
    steps = np.diff(np.unique(np.abs(stream.values[0].real)))
    np.testing.assert_allclose(stream.time_s, time_s, atol=1e-6)
    assert 0.005 < 1 - len(time_s) / 6000 < 0.05
    assert abs(phases.mean()) < 0.05
    assert 5 < np.count_nonzero(np.diff(headers["agc"])) < 60
    np.testing.assert_allclose(steps / steps.min(), np.rint(steps / steps.min()), atol=0.01)


def test_rooms_differ_and_a_seed_repeats(tmp_path, simulated):
    other = replace(ROOM, fixed_m=Room.random(np.random.default_rng(1)).fixed_m)
    no_scatterers = np.ones((1, 1, 3)), np.zeros(1)
    assert (
        np.abs(
            transfer_function(ROOM, *no_scatterers) - transfer_function(other, *no_scatterers)
        ).mean()
        > 1
    )
    assert write_dataset(tmp_path, ["acc"], subjects=1, rooms=1) == 4
    for file in tmp_path.glob("s01/*"):
        assert file.read_bytes() == (simulated / "s01" / file.name).read_bytes()
