import numpy as np
import pytest
from empty_room import denoise, empty_room_csi
from scipy.constants import speed_of_light
from support import texts

from harflow.captures.capture import ReadOptions
from harflow.captures.formats import read_capture
from harflow.core import lazy_array
from harflow.core.warnings import collect_warnings
from harflow.features import events
from harflow.signals import chain
from harflow.signals.burst_detection import power_bursts
from harflow.simulate import card, routines
from harflow.simulate.activities import perform
from harflow.simulate.body import Person
from harflow.simulate.channel import CARRIER_HZ
from harflow.simulate.room import Room
from harflow.workspace.stream_files import dump_streams, load_streams


def capture_csi(body, room, duration_s, folder):
    file = folder / "capture.dat"
    file.write_bytes(b"".join(card.log(body, room, duration_s, np.random.default_rng(0))))
    return read_capture(file, ReadOptions()).streams[0]


@pytest.fixture(scope="module")
def routine(tmp_path_factory):
    rng = np.random.default_rng(1)
    activities = [
        routines.standing(4),
        routines.walking(5),
        routines.standing(12),
        routines.falling(4),
    ]
    activities += [routines.standing(5), routines.walking(3), routines.standing(9)]
    body, annotations = routines.perform_actions(activities, Person(), 45, rng)
    return capture_csi(body, Room.random(rng), 45, tmp_path_factory.mktemp("day")), annotations


def test_the_events_are_the_true_ones(routine):
    csi, annotations = routine
    detected = sorted(power_bursts(denoise(csi)))
    expected = [(start_s, end_s) for start_s, end_s, label in annotations if label != "still"]
    assert len(expected) == 4
    np.testing.assert_allclose(detected, expected, atol=0.8)


def test_a_falls_extreme_frequency_is_its_speed_over_the_wavelength(tmp_path):
    time_s = np.arange(4000) / 1000
    errors = []
    for rng in np.random.default_rng(0).spawn(7):
        person = Person(*rng.uniform([1.55, 0.85], [1.95, 1.2]))
        body = perform("fall", person, rng)
        room = Room.random(rng)
        points_m = body.scatterers(time_s)[0]
        paths_m = sum(np.linalg.norm(points_m - end, axis=2) for end in (room.tx_m, room.rx_m[0]))
        true_hz = np.abs(np.gradient(paths_m, time_s, axis=1)).max() * CARRIER_HZ / speed_of_light
        curves = events.frequency_curves(denoise(capture_csi(body, room, 6, tmp_path)))
        errors.append(abs(curves["extreme.max"] / true_hz - 1))
    assert np.median(errors) < 0.1
    assert max(errors) < 0.3


def test_an_empty_room_has_no_event(tmp_path):
    assert power_bursts(denoise(empty_room_csi(1, tmp_path))) == []


def test_chunks_give_what_the_whole_gives(routine, monkeypatch):
    whole = denoise(routine[0])
    monkeypatch.setattr(lazy_array, "MAX_VALUES", 10**5)
    monkeypatch.setattr(chain, "_CHUNK_S", 15)
    (stored,) = load_streams(dump_streams("r", [routine[0]]), lazy=True)
    with collect_warnings() as caught:
        chunked = denoise(stored)
    assert "in pieces" in texts(caught)
    np.testing.assert_array_equal(chunked.time_s, whole.time_s)
    np.testing.assert_allclose(chunked.values, whole.values, rtol=1e-3)
    assert power_bursts(chunked) == power_bursts(whole)
