"""Each test stamps samples as some device does, and expects the times at which they were taken."""

import numpy as np
import pytest
from support import texts

from harflow.captures.capture import CaptureError
from harflow.captures.clock.repair import repair
from harflow.core.warnings import collect_warnings


def motion(time_s):
    return np.column_stack([np.sin(7 * time_s), np.cos(3 * time_s), np.sin(time_s)])


def assert_true_times(stamps_s, true_s, rate_hz, within_s, stated_hz=None, values=None):
    clock = repair(stamps_s, motion(true_s) if values is None else values, stated_hz)
    np.testing.assert_array_equal(clock.rows, np.arange(len(true_s)))
    errors_s = clock.time_s - true_s
    np.testing.assert_allclose(errors_s, np.median(errors_s), atol=within_s)
    assert clock.rate_hz == pytest.approx(rate_hz, rel=0.003)


def with_gaps(rate_hz, *gaps_s, duration_s=40):
    time_s = 0.37 + np.arange(round(duration_s * rate_hz)) / rate_hz
    for start_s, length_s in gaps_s:
        time_s = time_s[(time_s < start_s) | (time_s >= start_s + length_s)]
    return time_s


@pytest.mark.parametrize("rate_hz", [12.5, 30, 52, 80, 104, 128, 208, 400, 833, 1600])
def test_stamps_in_milliseconds_give_the_true_rate(rate_hz):
    true_s = with_gaps(rate_hz, (4, 2), duration_s=15)
    assert_true_times(np.round(true_s, 3), true_s, rate_hz, 0.001)


@pytest.mark.parametrize("rate_hz", [30, 80, 128, 400])
def test_lost_samples_do_not_lower_the_rate(rate_hz):
    true_s = with_gaps(rate_hz)
    true_s = true_s[np.random.default_rng(0).random(len(true_s)) > 0.08]
    assert_true_times(np.round(true_s, 3), true_s, rate_hz, 0.001)


@pytest.mark.parametrize("rate_hz", [25, 40, 50, 100, 200])
def test_stamps_by_the_timer_of_windows_are_evened_out(rate_hz):
    true_s = with_gaps(rate_hz, (10, 3))
    assert_true_times(np.floor(true_s * 64) / 64, true_s, rate_hz, 0.006)


@pytest.mark.parametrize("stated_hz", [None, 50])
@pytest.mark.parametrize("rate_hz", [50, 49.3, 51.2])
@pytest.mark.parametrize("gaps_s", [[], [(12.3, 60.4)], [(10.6, 1.1), (25.2, 4.5)]])
def test_stamps_in_whole_seconds_keep_their_gaps(gaps_s, rate_hz, stated_hz):
    true_s = with_gaps(rate_hz, *gaps_s, duration_s=100)
    assert_true_times(np.floor(true_s), true_s, rate_hz, 0.03, stated_hz)


@pytest.mark.parametrize("arrival_step_s", [0, 0.0002, 0.001])
@pytest.mark.parametrize("jitter_s", [0, 0.02])
@pytest.mark.parametrize(("rate_hz", "size"), [(50, 25), (52, 4), (104, 8), (200, 36), (25, 80)])
def test_batches_are_spread_over_the_time_in_which_they_were_taken(
    rate_hz, size, jitter_s, arrival_step_s
):
    batches_s = np.arange(200 * size).reshape(200, size) / rate_hz
    batches_s = np.delete(batches_s, [20, 21, 22, 40, 41], axis=0)
    delays_s = np.random.default_rng(0).uniform(0, jitter_s, (len(batches_s), 1))
    stamps_s = batches_s[:, -1:] + delays_s + arrival_step_s * np.arange(size)
    assert_true_times(stamps_s.ravel(), batches_s.ravel(), rate_hz, jitter_s / 2 + 1e-6)


@pytest.mark.parametrize("interval_s", [0.03, 0.045, 0.2])
def test_batches_of_any_size_survive_a_stall(interval_s):
    true_s = with_gaps(100, (30, 2))
    stamps_s = np.ceil(true_s / interval_s) * interval_s
    stamps_s[(stamps_s > 10) & (stamps_s < 12)] = 12
    assert_true_times(stamps_s, true_s, 100, 0.01)


def test_a_drifting_sensor_is_followed():
    true_s = np.cumsum(np.linspace(0.0199, 0.0201, 30_000))
    assert_true_times(np.repeat(true_s[9::10], 10), true_s, 50, 0.01)


def test_a_sensor_at_rest_keeps_the_equal_samples_of_a_batch():
    true_s = np.arange(1200) / 50
    values = np.round(np.random.default_rng(0).normal(0, 0.25, (1200, 3)))
    stamps_s = np.repeat(true_s[::3], 3)
    assert_true_times(stamps_s, true_s, 50, 1e-6, values=values)
    twice = np.r_[:1200, :1200]
    assert len(repair(stamps_s[twice], values[twice], None).rows) == 1200


def test_rows_or_a_batch_that_were_saved_twice_are_dropped():
    true_s = np.arange(600) / 50
    for stamps_s, rows in [
        (true_s, np.repeat(np.arange(600), 2)),
        (np.repeat(true_s[::5], 5), np.r_[:105, 100:600]),
    ]:
        clock = repair(stamps_s[rows], motion(true_s)[rows], None)
        np.testing.assert_allclose(clock.time_s, true_s, atol=1e-9)


@pytest.mark.parametrize(
    "true_s",
    [
        (np.arange(20)[:, None] + np.arange(40) / 400).ravel(),
        (10 * np.arange(8)[:, None] + np.arange(400) / 200).ravel(),
        np.cumsum(np.random.default_rng(0).exponential(0.02, 1000)),
        np.arange(1000) / 50 + np.random.default_rng(0).uniform(0, 0.008, 1000),
    ],
    ids=["short bursts", "trials", "on change", "jitter"],
)
def test_stamps_that_are_true_are_left_alone(true_s):
    np.testing.assert_array_equal(repair(true_s, motion(true_s), None).time_s, true_s)


@pytest.mark.parametrize(("size", "interval_s"), [(5, 0.1), (15, 0.3), (50, 1), (200, 4)])
def test_packets_in_bursts_keep_their_times_and_have_their_mean_rate(size, interval_s):
    true_s = (interval_s * np.arange(100)[:, None] + np.arange(size) / 5000).ravel()
    with collect_warnings() as caught:
        clock = repair(true_s, motion(true_s), None, has_grid=False)
    np.testing.assert_array_equal(clock.time_s, true_s)
    assert clock.rate_hz == pytest.approx(50, rel=0.005)
    assert "bursts" in texts(caught)


def test_stamps_that_are_late_by_chance_give_the_true_rate():
    delays_s = np.random.default_rng(0).exponential(0.03, 3000)
    stamps_s = np.sort(np.arange(3000) / 20 + delays_s)
    assert repair(stamps_s, motion(stamps_s), None).rate_hz == pytest.approx(20, rel=0.005)


def test_a_radio_that_is_delayed_now_and_then_has_the_rate_that_it_is_set_to():
    rng = np.random.default_rng(0)
    delays_s = rng.choice([0, 0.001, 0.008], 1000, p=[0.7, 0.25, 0.05])
    true_s = np.cumsum(rng.normal(0.025, 1e-5, 1000) + delays_s)
    assert repair(true_s, motion(true_s), None, has_grid=False).rate_hz == pytest.approx(40, 0.001)


@pytest.mark.parametrize("tick_s", [0.001, 1 / 64])
def test_a_radios_coarse_stamps_give_its_true_rate(tick_s):
    stamps_s = np.arange(2000) / 45 // tick_s * tick_s
    clock = repair(stamps_s, motion(stamps_s), None, has_grid=False)
    assert clock.rate_hz == pytest.approx(45, 0.003)


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize(
    ("rate_hz", "size", "arrival_step_s"), [(100, 500, 0.001), (50, 300, 0.001), (25, 25, 0.015)]
)
def test_batches_that_take_long_to_arrive_are_spread_too(rate_hz, size, arrival_step_s, stated):
    batches_s = np.arange(12 * size).reshape(12, size) / rate_hz
    stamps_s = batches_s[:, -1:] + arrival_step_s * np.arange(size)
    assert_true_times(
        stamps_s.ravel(), batches_s.ravel(), rate_hz, 1e-6, rate_hz if stated else None
    )


def test_four_batches_need_a_stated_rate():
    true_s = np.arange(200) / 50
    stamps_s = np.repeat(true_s[49::50], 50) + np.arange(200) % 50 / 1000
    assert_true_times(stamps_s, true_s, 50, 1e-6, stated_hz=50)
    with pytest.raises(CaptureError, match="Add a rate_hz column"):
        repair(stamps_s, motion(true_s), None)


@pytest.mark.parametrize("size", [0, 1], ids=["at rest", "moving"])
@pytest.mark.parametrize("stated_hz", [None, 200])
def test_a_sensor_that_wakes_for_short_spells_keeps_its_times_and_its_rate(size, stated_hz):
    true_s = (5 * np.arange(60)[:, None] + np.arange(40) / 200).ravel()
    values = np.random.default_rng(0).normal(size * motion(true_s), 0.01)
    assert_true_times(true_s, true_s, 200, 1e-9, stated_hz, values)


def test_a_stated_rate_settles_batches_of_a_minute_and_stamps_that_seem_to_skip():
    true_s = np.arange(18_000) / 50
    stamps_s = np.repeat(true_s[2999::3000], 3000) + np.arange(18_000) % 3000 / 10_000
    assert_true_times(stamps_s, true_s, 50, 1e-6, stated_hz=50)
    true_s = np.arange(5000) / 952
    assert_true_times(np.floor(true_s * 1000) / 1000, true_s, 952, 0.001, stated_hz=952)


def test_a_sensor_that_hardly_ever_changes_keeps_its_samples():
    true_s = np.arange(1000) / 50
    values = np.repeat([[0, 0, 1], [0, 1, 1]], 500, axis=0)
    assert_true_times(np.floor(true_s), true_s, 50, 1e-6, values=values)
