from pathlib import Path

import numpy as np
import pytest
from support import stream

from harflow.features.motion_end import motion_end
from harflow.recipes import resolve
from harflow.signals.chain import denoise_streams
from harflow.signals.phase_difference import motion_ends

TIME_S = np.arange(20_000) / 1000


def denoised(*swings):
    """CSI whose first antenna turns by each swing: (from_s, to_s, hertz, radians).

    The card adds its own phase and gain to each packet, and the antennas are half a turn apart.
    """
    rng = np.random.default_rng(0)
    turn = np.pi + rng.normal(0, 0.02, len(TIME_S))
    for from_s, to_s, hz, size in swings:
        turn += size * np.sin(2 * np.pi * hz * TIME_S) * ((from_s <= TIME_S) & (to_s > TIME_S))
    card = rng.choice([1, 2], len(TIME_S)) * np.exp(2j * np.pi * rng.random(len(TIME_S)))
    antennas = card[:, None] * np.column_stack([np.exp(1j * turn), np.ones(len(turn))])
    csi = stream(antennas[:, None, :, None].repeat(3, axis=1), 1000, "wifi.csi")
    return next(denoise_streams([csi], resolve({"recipe": "rtfall"}, Path()).denoise))


def test_events_end_where_motion_does_and_the_briskest_comes_first():
    """The window of a second reaches half a second past the motion."""
    assert motion_ends(denoised()) == []
    events = motion_ends(denoised((4, 6, 1, 0.5), (12, 14, 7, 0.3)))
    assert np.array(events) == pytest.approx(np.array([[11.5, 15.5], [3.5, 7.5]]), abs=0.1)


def test_close_events_do_not_overlap():
    first, second = sorted(motion_ends(denoised((4, 6, 7, 0.3), (7.8, 8.8, 7, 0.3))))
    assert [*first, *second] == pytest.approx([3.5, 7.3, 7.3, 10.3], abs=0.1)


def features_of(*swings):
    signals = denoised(*swings)
    return motion_end(signals.between(*motion_ends(signals)[0]))


def test_the_features_of_a_swing_that_stops():
    """It fills 2.5 of the 3 s before the end is seen."""
    features = features_of((5, 12, 1, 0.5))
    assert features["phase.std"] == pytest.approx(0.5 * np.sqrt(2.5 / 3 / 2), rel=0.05)
    assert features["amplitude.std"] == pytest.approx(0, abs=1e-6)
    assert features["power_decline"] > 0.8


def test_the_time_lag_grows_as_the_fast_part_ends_earlier():
    slow = 5, 12, 0.5, 0.05
    early, late = (features_of(slow, (5, to_s, 7, 0.05))["time_lag_s"] for to_s in (10, 11))
    assert early - late == pytest.approx(1, abs=0.05)
