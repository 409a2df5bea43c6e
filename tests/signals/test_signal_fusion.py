from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import g
from support import curve, texts

from harflow.captures.capture import ReadOptions
from harflow.captures.formats import read_capture
from harflow.core.errors import InputError
from harflow.core.warnings import collect_warnings
from harflow.recipes import resolve
from harflow.signals import signal_fusion
from harflow.signals.chain import combine_streams, denoise_streams
from harflow.simulate import routines, sensors
from harflow.simulate.body import Person
from harflow.simulate.room import Room

GAIT = resolve({"recipe": "gait"}, Path())
RANGE_RESOLUTION_M = 0.1


def test_a_walkers_path_is_recovered_through_the_radars_files(tmp_path):
    rng = np.random.default_rng(0)
    streams = []
    body, _ = routines.perform_actions([routines.walking(12)], Person(), 10, rng)
    for radar in sensors.UWB_NETWORK:
        (tmp_path / "r.dat").write_bytes(*radar.capture(body, Room.random(rng), 10, rng))
        streams += read_capture(tmp_path / "r.dat", ReadOptions(radar.name, rate_hz=250)).streams
    position = combine_streams(denoise_streams(streams, GAIT.denoise), GAIT.combine)[-1]
    walking = position.time_s > 1
    true_m = body.pose(position.time_s).pelvis_m[:, :2]
    errors_m = np.linalg.norm(position.values[:, :2] - true_m, axis=1)[walking]
    assert errors_m.max() < RANGE_RESOLUTION_M
    assert np.median(position.values[walking, 2]) == pytest.approx(0.55 * 1.75, rel=0.1)


@pytest.mark.parametrize("radars", [3, 5])
def test_exact_ranges_give_the_exact_point(radars):
    rng = np.random.default_rng(radars)
    positions_m = rng.uniform(0, [6, 6, 2.5], (radars, 3))
    points_m = rng.uniform(0, 6, (20, 2))
    ranges_m = np.linalg.norm(np.c_[points_m, np.ones(20)][:, None] - positions_m, axis=2)
    np.testing.assert_allclose(signal_fusion.locate(positions_m, ranges_m, 1), points_m, atol=1e-6)


def test_radars_in_a_line_are_refused_and_two_give_no_position():
    tracks = [
        replace(curve(np.ones(9), name=f"{sensor}.uwb"), channels=("displacement",))
        for sensor in "abc"
    ]
    positions_m = {"a": (0, 0, 1), "b": (1, 1.05, 2.5), "c": (3, 3, 1)}
    with pytest.raises(InputError, match="a, b, c stand in one line"):
        signal_fusion.trilateration(tracks, positions_m)
    with collect_warnings() as caught:
        assert signal_fusion.trilateration(tracks[:2], positions_m) == []
    assert "needs three radars" in texts(caught)


def vector_stream(name, values, time_s):
    return replace(curve(time_s, time_s=time_s, name=name), values=values, channels=tuple("xyz"))


def test_kalman_fusion_beats_each_sensor_alone():
    rng = np.random.default_rng(0)
    time_s = np.arange(6000) / 100
    pitch_rad = np.sin(time_s)
    up = np.column_stack([-np.sin(pitch_rad), 0 * time_s, np.cos(pitch_rad)])
    acc_m_s2 = g * up + rng.normal(0, 2, up.shape)
    gyro_rad_s = np.outer(np.cos(time_s) + 0.02, [0, 1, 0])  # That bias comes to 1.2 rad.
    streams = [
        vector_stream("w.acc", acc_m_s2, time_s),
        vector_stream("w.gyro", gyro_rad_s, time_s),
    ]
    (tilt,) = signal_fusion.kalman_fusion(streams)
    assert np.linalg.norm(tilt.values - up, axis=1)[100:].mean() < 0.06


def test_the_weighted_average_is_of_magnitudes_where_all_sensors_have_samples():
    time_s = np.arange(300) / 100
    gapped_s = time_s[(time_s < 1) | (time_s >= 2)]
    streams = [
        vector_stream("a.acc", np.tile([3.0, 4, 0], (300, 1)), time_s),
        vector_stream("b.acc", np.tile([0, 0, 1.0], (200, 1)), gapped_s),
    ]
    (mean,) = signal_fusion.weighted_average(streams, weights={"a": 3})
    assert (list(mean.time_s), set(mean.values.flat)) == (list(gapped_s), {4})
