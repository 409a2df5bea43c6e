from pathlib import Path

import numpy as np
import pytest
from samples import look
from scipy.constants import speed_of_light
from support import curve, texts

from harflow.core.warnings import collect_warnings
from harflow.recipes import resolve
from harflow.signals.chain import denoise_streams
from harflow.signals.filters import chebyshev_band_pass
from harflow.simulate import radars
from harflow.simulate.room import Room

RECIPE = resolve({"recipe": "multisensory"}, Path())


class Ball:
    def __init__(self, room, speed_m_s):
        self.room, self.speed_m_s = room, speed_m_s

    def scatterers(self, time_s):
        return [self.room.tx_m + np.outer(4 - self.speed_m_s * time_s, [1, 0, 0])], [1.0]


@pytest.mark.parametrize("speed_m_s", [0.6, 2.0, -1.2])
@pytest.mark.parametrize(("radar", "bin_m"), [("fmcw", 0.375), ("uwb", 0.0514), ("cw", None)])
def test_a_targets_range_and_speed_come_back_within_a_bin(tmp_path, radar, bin_m, speed_m_s):
    rng = np.random.default_rng(0)
    room = Room.random(rng)
    content = getattr(radars, radar)(Ball(room, speed_m_s), room, 1.2, rng)
    capture, _ = look(tmp_path, content, rate_hz=radars.FRAME_HZ)
    (found,) = denoise_streams(capture.streams, RECIPE.denoise)

    true_hz = 2 * speed_m_s * found.carrier_hz / speed_of_light
    peaks_hz = np.array(found.doppler_hz)[found.power().argmax(axis=1)]
    np.testing.assert_allclose(peaks_hz, true_hz, atol=np.diff(found.doppler_hz)[0])
    if bin_m:
        velocity_hz, range_m, _ = found.curves().T
        np.testing.assert_allclose(range_m, 4 - speed_m_s * found.time_s, atol=bin_m)
        assert np.median(velocity_hz) == pytest.approx(true_hz, abs=5)


@pytest.mark.parametrize(("hz", "gain"), [(0.05, 0), (0.4, 0.5), (3, 1), (10, 0.5), (20, 0)])
def test_the_band_pass_halves_its_edges(hz, gain):
    wave = np.sin(2 * np.pi * hz * np.arange(12_000) / 100)
    filtered = chebyshev_band_pass(curve(9 + wave)).values[2000:-2000]
    assert filtered.std() * np.sqrt(2) == pytest.approx(gain, abs=0.015)


def test_an_upper_edge_at_nyquist_leaves_a_high_pass():
    wave = np.sin(2 * np.pi * 9 * np.arange(1000) / 20)
    with collect_warnings() as caught:
        filtered = chebyshev_band_pass(curve(wave, 20))
    np.testing.assert_allclose(filtered.values[200:-200, 0], wave[200:-200], atol=0.01)
    assert "10 Hz edge" in texts(caught)
