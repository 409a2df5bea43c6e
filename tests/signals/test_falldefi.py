from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pywt
from scipy.constants import speed_of_light
from support import curve, texts

from harflow.captures.capture import ReadOptions
from harflow.captures.formats import read_capture
from harflow.core import lazy_array
from harflow.core.warnings import collect_warnings
from harflow.features import events as features
from harflow.recipes import resolve
from harflow.signals import chain
from harflow.signals.burst_detection import power_bursts
from harflow.signals.pca_spectrogram import component_spectrogram
from harflow.signals.wavelets import shrink
from harflow.simulate import card, routines
from harflow.simulate.activities import perform
from harflow.simulate.body import Person
from harflow.simulate.channel import CARRIER_HZ, transfer_function
from harflow.simulate.room import Room
from harflow.workspace.stream_files import dump_streams, load_streams

STEPS = resolve({"recipe": "falldefi"}, Path()).denoise


def captured(body, room, duration_s, folder):
    file = folder / "capture.dat"
    file.write_bytes(b"".join(card.log(body, room, duration_s, np.random.default_rng(0))))
    return read_capture(file, ReadOptions()).streams[0]


def front_end(csi):
    (found,) = chain.denoise_streams([csi], STEPS)
    return found


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    rng = np.random.default_rng(1)
    acts = [routines.standing(4), routines.walking(5), routines.standing(12), routines.falling(4)]
    acts += [routines.standing(5), routines.walking(3), routines.standing(9)]
    body, annotations = routines.follow(acts, Person(), 45, rng)
    return captured(body, Room.random(rng), 45, tmp_path_factory.mktemp("day")), annotations


@pytest.mark.parametrize(("wavelet", "length"), [("sym3", 1001), ("haar", 64), ("db8", 300)])
def test_shrinking_is_that_of_pywavelets(wavelet, length):
    values = np.random.default_rng(0).normal(size=(length, 5)).cumsum(axis=0)
    smooth, *details = pywt.wavedec(values, wavelet, level=4, axis=0)
    threshold = 1.5 * np.median(np.abs(details[-1]), axis=0)
    details = [pywt.threshold(each, threshold, "soft") for each in details]
    expected = pywt.waverec([smooth, *details], wavelet, axis=0)[:length]
    found = shrink(values.astype(np.float32), pywt.Wavelet(wavelet), 4, 1.5)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(("captured", "tones"), [(0.85, [1]), (0.95, [1 / 2, 1 / 18])])
def test_the_fewest_components_that_hold_the_share_are_averaged(captured, tones):
    """Two tones hold nine tenths and one tenth. A tone of amplitude 2 has a power of 1."""
    time_s = np.arange(10_000) / 1000
    waves = np.sin(2 * np.pi * np.outer(time_s, [16, 48]) * 1000 / 512) * [2, 2 / 3]
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 2)))[0]
    stream = replace(curve(time_s, 1000), values=(waves @ mixing.T)[:, None])
    power = component_spectrogram(stream, captured).power().mean(axis=0)
    np.testing.assert_allclose(power[[16, 48]], [*tones, 0][:2], atol=1e-3)


def test_the_events_are_the_true_ones(day):
    csi, annotations = day
    found = sorted(power_bursts(front_end(csi)))
    true = [(start_s, end_s) for start_s, end_s, label in annotations if label != "still"]
    assert len(true) == 4
    np.testing.assert_allclose(found, true, atol=0.8)


def test_a_falls_extreme_frequency_is_its_speed_over_the_wavelength(tmp_path):
    time_s, errors = np.arange(4000) / 1000, []
    for rng in np.random.default_rng(0).spawn(7):
        person = Person(*rng.uniform([1.55, 0.85], [1.95, 1.2]))
        body, room = perform("fall", person, rng), Room.random(rng)
        points_m = body.scatterers(time_s)[0]
        paths_m = sum(np.linalg.norm(points_m - end, axis=2) for end in (room.tx_m, room.rx_m[0]))
        true_hz = np.abs(np.gradient(paths_m, time_s, axis=1)).max() * CARRIER_HZ / speed_of_light
        found = features.frequency_curves(front_end(captured(body, room, 6, tmp_path)))
        errors.append(abs(found["extreme.max"] / true_hz - 1))
    assert np.median(errors) < 0.1
    assert max(errors) < 0.3


@pytest.mark.parametrize("minutes", [1, pytest.param(60, marks=pytest.mark.slow)])
def test_an_empty_room_has_no_event(minutes, tmp_path):
    rng = np.random.default_rng(0)
    channel = transfer_function(Room.random(rng), np.zeros((1, 1, 3)), np.zeros(1))
    time_s = card.packet_times(60 * minutes, rng)
    with (tmp_path / "empty.dat").open("wb") as file:
        for own_s in np.array_split(time_s, 6 * minutes):
            file.write(card.capture(own_s, channel.repeat(len(own_s), axis=0), rng))
    capture = read_capture(tmp_path / "empty.dat", ReadOptions())
    assert power_bursts(front_end(capture.streams[0])) == []


def test_pieces_give_what_the_whole_gives(day, monkeypatch):
    whole = front_end(day[0])
    monkeypatch.setattr(lazy_array, "MAX_VALUES", 10**5)
    monkeypatch.setattr(chain, "_PIECE_S", 15)
    (stored,) = load_streams(dump_streams("r", [day[0]]), defer=True)
    with collect_warnings() as caught:
        pieces = front_end(stored)
    assert "in pieces" in texts(caught)
    np.testing.assert_array_equal(pieces.time_s, whole.time_s)
    np.testing.assert_allclose(pieces.values, whole.values, rtol=1e-3)
    assert power_bursts(pieces) == power_bursts(whole)


def spectrogram(magnitudes):
    doppler_hz = tuple(2.0 * np.arange(magnitudes.shape[1]))
    frames = curve(np.zeros(len(magnitudes)), 4)
    return replace(frames, values=magnitudes**2, channels=(), doppler_hz=doppler_hz)


def test_features_of_a_flat_block():
    """Eight frames at three times the threshold, from 0 to 40 Hz."""
    block = spectrogram(np.pad(np.full((8, 21), 3.0), [(0, 0), (0, 80)]))
    curves = features.frequency_curves(block)
    assert (curves["extreme.max"], curves["torso.mean"], curves["ratio"]) == (40, 20, 2)
    assert list(features.band_entropy(block).values()) == pytest.approx(np.log([32, 80, 48]))
    assert features.burst(block) == pytest.approx({"duration_s": 2, "log_energy_ratio": np.log(3)})


@pytest.mark.parametrize(("bins", "dimension"), [(range(20, 53), 1), ([20, 50] * 16 + [20], 2)])
def test_a_line_has_one_dimension_and_a_scribble_two(bins, dimension):
    found = features.fractal_dimension(spectrogram(np.eye(60)[list(bins)]))
    assert found == pytest.approx(dimension, abs=0.01)
