from pathlib import Path

import numpy as np
import pytest
from samples import look
from scipy.constants import speed_of_light

from harflow.features.range_doppler import range_doppler
from harflow.recipes import resolve
from harflow.signals.chain import denoise_streams
from harflow.simulate import radars
from harflow.simulate.room import Room
from harflow.workspace.stream_files import dump_streams, load_streams

RECIPE = resolve({"recipe": "multisensory"}, Path())


class Ball:
    def __init__(self, room, speed_m_s):
        self.room = room
        self.speed_m_s = speed_m_s

    def scatterers(self, time_s):
        return [self.room.tx_m + np.outer(4 - self.speed_m_s * time_s, [1, 0, 0])], [1.0]


@pytest.mark.parametrize("speed_m_s", [0.6, 2.0, -1.2])
@pytest.mark.parametrize(("radar", "bin_m"), [("fmcw", 0.375), ("uwb", 0.0514), ("cw", None)])
def test_a_targets_range_and_speed_come_back_within_a_bin(tmp_path, radar, bin_m, speed_m_s):
    rng = np.random.default_rng(0)
    room = Room.random(rng)
    content = getattr(radars, radar)(Ball(room, speed_m_s), room, 1.2, rng)
    capture, _ = look(tmp_path, content, rate_hz=radars.FRAME_HZ)
    (spectrogram,) = denoise_streams(capture.streams, RECIPE.denoise)

    true_hz = 2 * speed_m_s * spectrogram.carrier_hz / speed_of_light
    peaks_hz = np.array(spectrogram.doppler_hz)[spectrogram.power().argmax(axis=1)]
    np.testing.assert_allclose(peaks_hz, true_hz, atol=np.diff(spectrogram.doppler_hz)[0])
    if bin_m:
        velocity_hz, range_m, _ = spectrogram.curves().T
        np.testing.assert_allclose(range_m, 4 - speed_m_s * spectrogram.time_s, atol=bin_m)
        assert np.median(velocity_hz) == pytest.approx(true_hz, abs=5)


@pytest.mark.parametrize("radar", ["fmcw", "uwb"])
def test_the_integrated_map_has_a_targets_speed_and_the_stretch_that_it_covers(tmp_path, radar):
    """In its one Doppler bin, the ranges of a steady target are uniform."""
    rng = np.random.default_rng(0)
    room = Room.random(rng)
    content = getattr(radars, radar)(Ball(room, 1.2), room, 2.6, rng)
    capture, _ = look(tmp_path, content, rate_hz=radars.FRAME_HZ)
    steps = {radar: RECIPE.denoise[radar] | {"trim_rest": {"margin_s": 9}}}
    (spectrogram,) = load_streams(dump_streams("", list(denoise_streams(capture.streams, steps))))
    true_hz = 2 * 1.2 * spectrogram.carrier_hz / speed_of_light
    for from_s, to_s in (0.4, 2.4), (1.2, 2.4):
        features = range_doppler(spectrogram.between(from_s, to_s))
        # The main lobe of the 0.2 s window reaches up to 10 Hz farther.
        assert features["velocity"] == pytest.approx(true_hz + 8, abs=3)
        assert features["displacement"] == pytest.approx(4 - 0.6 * (from_s + to_s), abs=0.35)
        assert features["dispersion"] == pytest.approx(1.2 * (to_s - from_s) / 12**0.5, abs=0.15)
