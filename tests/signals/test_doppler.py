from pathlib import Path

import numpy as np
import pytest
from scipy.constants import speed_of_light
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import gaussian
from scipy.spatial.transform import Rotation
from support import curve

from harflow.captures.capture import ReadOptions
from harflow.captures.files import File
from harflow.captures.wifi import intel5300
from harflow.recipes import resolve
from harflow.signals.chain import denoise_streams
from harflow.signals.doppler import mean_doppler_shift, spectrogram
from harflow.simulate import card
from harflow.simulate.activities import perform
from harflow.simulate.body import Body, Person, Pose
from harflow.simulate.channel import CARRIER_HZ, transfer_function
from harflow.simulate.room import Room

HZ_PER_M_S = 2 * CARRIER_HZ / speed_of_light


def complex_noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def measured_speed(body, duration_s, seed):
    """Measure a body's speed through the faulty card, its file, the reader and the recipe."""
    rng = np.random.default_rng(seed)
    time_s = card.packet_times(duration_s, rng)
    log = card.capture(time_s, transfer_function(Room.random(rng), *body.scatterers(time_s)), rng)
    streams = intel5300.read(File.from_bytes("log", log), ReadOptions()).streams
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


def test_the_spectrogram_is_scipys():
    signal = complex_noise(1000)
    window = gaussian(241, 30)
    reference = ShortTimeFFT(window / np.linalg.norm(window), hop=10, fs=1000, fft_mode="centered")
    actual = spectrogram(curve(signal, 1000), sigma_s=0.03, hop_s=0.01)
    np.testing.assert_allclose(
        actual.values.T, reference.spectrogram(signal, p0=0, p1=100, padding="edge")
    )
    np.testing.assert_allclose(actual.doppler_hz, reference.f)


def test_silence_has_no_shift():
    assert not mean_doppler_shift(spectrogram(curve(np.zeros(300, complex)))).values.any()
