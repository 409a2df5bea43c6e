import numpy as np
from support import curve

from harflow.features.frames import level, ripple, slope


def test_frames_have_the_mean_and_deviation_of_their_samples_and_nothing_in_a_gap():
    stream = curve([1, 3, 5, 5, 7, 9], 2, np.array([0, 0.5, 1, 1.5, 4, 4.5]))
    edges_s = np.array([0, 1, 2, 3, 4.2, 4.4, 5])
    np.testing.assert_array_equal(level(stream, edges_s)["x"], [2, 5, np.nan, 7, 7, 9])
    np.testing.assert_allclose(np.exp(ripple(stream, edges_s, 1)["x"][:2]), [2, 1])


def test_the_slope_is_in_units_a_second_on_any_clock():
    time_s = np.random.default_rng(0).uniform(0.01, 0.03, 200).cumsum()
    slopes = slope(curve(5 - 1.4 * time_s, time_s=time_s), np.arange(1, 4.0))
    np.testing.assert_allclose(slopes["x"], [-1.4, -1.4])
