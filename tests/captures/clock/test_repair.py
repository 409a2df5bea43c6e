import numpy as np
import pytest
from support import texts

from harflow.captures.capture import CaptureError
from harflow.captures.clock.repair import repair
from harflow.captures.clock.stamps import unwrap
from harflow.core.warnings import collect_warnings

TRUE_S = 100 + np.arange(400) / 20
ALL_ROWS = np.arange(400)


def shifted(rows, by_s):
    timestamps_s = TRUE_S.copy()
    timestamps_s[rows] += by_s
    return timestamps_s


def test_a_wrap_is_undone():
    expected = 2**32 + np.arange(-5, 5) * 1000
    np.testing.assert_array_equal(unwrap((expected % 2**32).astype(np.uint32), 32), expected)


@pytest.mark.parametrize(
    ("timestamps_s", "kept", "warning"),
    [
        (TRUE_S[np.r_[:50, 51, 50, 52:400]], ALL_ROWS, "sorted"),
        (TRUE_S[np.r_[:50, 49:400]], ALL_ROWS, "repeated"),
        (TRUE_S[np.r_[:400, :400]], ALL_ROWS, "repeated"),
        (TRUE_S[::-1], ALL_ROWS, "reversed"),
        (shifted(slice(200, None), -77.77), ALL_ROWS, "clock was reset"),
        (shifted(slice(200, None), 1e6), ALL_ROWS, "clock was reset"),
        (shifted(0, -1e9), ALL_ROWS[1:], "stray"),
        (shifted(-1, 4000), ALL_ROWS[:-1], "stray"),
        (shifted(slice(200, 210), -59), np.r_[:200, 210:400], "stray"),
        (shifted(200, 3600), np.r_[:200, 201:400], "stray"),
        (TRUE_S[np.r_[:100, 300:400]], np.r_[:100, 300:400], "gaps"),
    ],
)
def test_a_clock_error_is_repaired_with_a_warning(timestamps_s, kept, warning):
    with collect_warnings() as caught:
        clock = repair(timestamps_s, timestamps_s, None)
    np.testing.assert_allclose(clock.time_s, TRUE_S[kept])
    assert clock.rate_hz == 20
    assert warning in texts(caught)


def test_a_counter_that_starts_over_loses_no_sample():
    np.testing.assert_allclose(repair(ALL_ROWS % 256 / 20, ALL_ROWS, None).time_s, ALL_ROWS / 20)


def test_a_valid_clock_is_left_alone():
    with collect_warnings() as caught:
        np.testing.assert_array_equal(repair(TRUE_S, ALL_ROWS, 20).rows, ALL_ROWS)
    assert caught == []


def test_stamps_in_whole_seconds_do_not_thin_the_samples():
    with pytest.raises(CaptureError, match="rate_hz"):
        repair(np.floor(TRUE_S[:50]), ALL_ROWS[:50], None)
    for rows, rate_hz in [(ALL_ROWS[:50], 20), (ALL_ROWS, 20), (ALL_ROWS, None)]:
        clock = repair(np.floor(TRUE_S[rows]), rows, rate_hz)
        np.testing.assert_allclose(clock.time_s, TRUE_S[rows], rtol=0, atol=1e-9)


def test_samples_that_were_stamped_in_batches_are_all_kept():
    with collect_warnings() as caught:
        clock = repair(100 + ALL_ROWS // 4 / 5, ALL_ROWS, None)
    np.testing.assert_allclose(clock.time_s, TRUE_S)
    assert [warning.count for warning in caught] == [300]


@pytest.mark.parametrize(
    "rows",
    [
        np.r_[:100, 200:300, 100:200, 300:400],
        np.r_[200:400, :200],
        np.r_[:40, 50:300, 40:50, 300:400],
        np.r_[:40, 300:310, 40:300, 310:400],
        np.r_[1:400, 0],
        np.random.default_rng(0).permutation(ALL_ROWS.reshape(20, 20)).ravel(),
        np.random.default_rng(0).permutation(ALL_ROWS.reshape(50, 8)).ravel(),
        np.random.default_rng(0).permutation(ALL_ROWS),
    ],
    ids=range(8),
)
def test_blocks_that_were_saved_out_of_order_are_sorted(rows):
    clock = repair(TRUE_S[rows], rows, None)
    np.testing.assert_array_equal(rows[clock.rows], ALL_ROWS)
    np.testing.assert_allclose(clock.time_s, TRUE_S)


def test_sessions_by_an_absolute_clock_are_sorted_and_keep_their_pause():
    true_s, rows = shifted(slice(200, None), 500), np.r_[200:400, :200]
    np.testing.assert_allclose(repair(true_s[rows], rows, None, is_absolute=True).time_s, true_s)


def test_a_stamp_that_lands_among_others_is_a_stray():
    clock = repair(shifted(300, -7.013), ALL_ROWS, None)
    np.testing.assert_array_equal(clock.rows, np.delete(ALL_ROWS, 300))
