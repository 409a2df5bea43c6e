from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import speed_of_light
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import gaussian
from scipy.spatial.transform import Rotation
from support import curve, texts

from harflow.captures.capture import ReadOptions
from harflow.captures.files import File
from harflow.captures.wifi import intel5300
from harflow.core.warnings import collect_warnings
from harflow.recipes import resolve
from harflow.signals.chain import denoise_streams
from harflow.signals.csi import csi_ratio, principal_component
from harflow.signals.doppler import mean_doppler_shift, spectrogram
from harflow.simulate import card
from harflow.simulate.activities import perform
from harflow.simulate.body import Body, Person, Pose
from harflow.simulate.channel import CARRIER_HZ, transfer_function
from harflow.simulate.room import Room

HZ_PER_M_S = 2 * CARRIER_HZ / speed_of_light


def complex_noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def csi(values):
    return replace(curve(np.zeros(len(values), complex), name="wifi.csi"), values=values)


def measured_speed(body, duration_s, seed):
    """Through the faulty card, its file, the reader and the recipe's whole chain."""
    rng = np.random.default_rng(seed)
    time_s = card.packet_times(duration_s, rng)
    log = card.capture(time_s, transfer_function(Room.random(rng), *body.scatterers(time_s)), rng)
    streams = intel5300.read(File.of("log", log), ReadOptions()).streams
    (shift,) = denoise_streams(streams, resolve({"recipe": "wiwehar"}, Path()).denoise)
    return shift.time_s, shift.values[:, 0] / HZ_PER_M_S


@pytest.mark.parametrize("speed_m_s", [0.5, 1.0, 2.0, -1.0])
def test_steady_approach_shifts_by_twice_speed_over_wavelength(speed_m_s):
    def glide(time_s):
        pelvis_m = np.outer(8 - speed_m_s * time_s, [1, 0, 0]) + np.array([0, 0, 0.9])
        return Pose(pelvis_m, Rotation.identity(len(time_s)), np.zeros(len(time_s)))

    _, speed = measured_speed(Body(Person(), glide), duration_s=2, seed=1)
    assert np.median(speed) == pytest.approx(speed_m_s, rel=0.04)


@pytest.mark.parametrize("activity", ["walk", "fall", "sit", "pick_up"])
@pytest.mark.parametrize("seed", [0, 1])
def test_mean_doppler_shift_follows_the_bodys_true_speed(activity, seed):
    body = perform(activity, Person(), np.random.default_rng(seed))
    time_s, speed = measured_speed(body, duration_s=6, seed=seed)
    points_m, gains = body.scatterers(time_s)
    range_m = np.average(np.linalg.norm(points_m - [0, 0, 0.8], axis=2), 0, weights=gains**2)
    true_speed = -np.gradient(range_m, time_s)
    assert np.corrcoef(speed, true_speed)[0, 1] > 0.9
    # What the still body reflects counts as 0 Hz, so the mean falls short of the truth.
    assert 0.5 < np.polyfit(true_speed, speed, deg=1)[0] < 1.1


def test_the_ratio_cancels_what_the_card_does_to_every_antenna():
    channel = (5 + complex_noise(50, 30, 3, 1)) * np.array([[1], [4], [1]])
    ratio = csi_ratio(csi(channel * complex_noise(50, 1, 1, 1, seed=1))).values
    np.testing.assert_allclose(ratio, (channel[:, :, [0, 2]] / channel[:, :, [1]]).reshape(50, -1))


def test_a_reference_that_fades_gives_no_spike():
    channel = np.ones((50, 30, 2, 1), complex) * np.array([[1], [4]])
    channel[10, 5, 1], channel[11, 5, 1], channel[12] = 0, 1e-6, 0
    assert np.abs(csi_ratio(csi(channel)).values).max() == pytest.approx(0.25)


def test_packets_with_other_antennas_are_dropped():
    channel = 5 + complex_noise(50, 30, 3, 2)
    channel[3:, :, :, 1] = channel[7, :, 2] = np.nan
    ratio = csi_ratio(csi(channel)).values
    assert ratio.shape == (46, 60)
    assert np.isfinite(ratio).all()


def test_one_antenna_is_left_out_with_the_reason():
    with collect_warnings() as caught:
        kept = list(denoise_streams([csi(complex_noise(9, 30, 1, 1))], {"csi": {"csi_ratio": {}}}))
    assert kept == []
    assert "two receive antennas" in texts(caught)


def test_the_principal_component_is_the_first_singular_vector():
    signals = complex_noise(200, 1) * complex_noise(1, 30, seed=1) + complex_noise(200, 30, seed=2)
    left, singular, _ = np.linalg.svd(signals - signals.mean(axis=0))
    turn = principal_component(csi(signals)).values[:, 0] / (singular[0] * left[:, 0])
    np.testing.assert_allclose(turn, turn[0] / abs(turn[0]))


def test_the_spectrogram_is_scipys():
    signal, window = complex_noise(1000), gaussian(241, 30)
    peer = ShortTimeFFT(window / np.linalg.norm(window), hop=10, fs=1000, fft_mode="centered")
    ours = spectrogram(curve(signal, 1000), sigma_s=0.03, hop_s=0.01)
    np.testing.assert_allclose(
        ours.values.T, peer.spectrogram(signal, p0=0, p1=100, padding="edge")
    )
    np.testing.assert_allclose(ours.doppler_hz, peer.f)


def test_silence_has_no_shift():
    assert not mean_doppler_shift(spectrogram(curve(np.zeros(300, complex)))).values.any()
