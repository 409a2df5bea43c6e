from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import speed_of_light
from support import stream

from harflow.features.pictures import picture

WHOLE = np.array([0, np.inf])


def steady_second(speed_m_s, from_s, duration_s, carrier_hz, rate_hz=50):
    """A spectrogram in which something moves for one second."""
    hz_per_m_s = 2 * carrier_hz / speed_of_light
    speeds_m_s, time_s = np.linspace(-6, 6, 241), np.arange(0, duration_s, 1 / rate_hz)
    is_moving = abs(time_s - from_s - 0.5) < 0.5
    power = np.outer(is_moving, np.exp(-(((speeds_m_s - speed_m_s) / 0.1) ** 2)))
    spectra = stream(power, rate_hz, "radar.doppler", channels=())
    return replace(spectra, doppler_hz=tuple(speeds_m_s * hz_per_m_s), carrier_hz=carrier_hz)


@pytest.mark.parametrize(("from_s", "duration_s", "carrier_hz"), [(1, 3, 5.8e9), (7, 20, 24e9)])
def test_a_clip_is_centred_at_fixed_scales_of_time_and_speed(from_s, duration_s, carrier_hz):
    spectra = steady_second(2, from_s, duration_s, carrier_hz)
    levels = picture(spectra, WHOLE, pixels=101)["levels"].reshape(101, 101)
    assert levels[50].argmax() == 75  # 2 m/s of -4 to 4
    assert np.flatnonzero(levels[:, 75] > 128)[[0, -1]] == pytest.approx([40, 60], abs=1)


def test_each_frame_has_the_picture_around_it_and_none_without_samples():
    spectra = steady_second(2, 1, 10, 5.8e9)
    moving, still, beyond = picture(spectra, np.array([0, 3, 13, 30]))["levels"]
    assert (moving.max() > 200, still.max(), beyond.mask.all()) == (True, 0, True)
