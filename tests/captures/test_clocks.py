import numpy as np
import pytest
from support import texts

from harflow.captures.capture import CaptureError
from harflow.captures.clock_repair import repair, unwrap
from harflow.core.warnings import collect_warnings

TRUE_S = 100 + np.arange(400) / 20
ALL = np.arange(400)


def shifted(where, by_s):
    stamps_s = TRUE_S.copy()
    stamps_s[where] += by_s
    return stamps_s


def test_a_wrap_is_undone():
    true = 2**32 + np.arange(-5, 5) * 1000
    np.testing.assert_array_equal(unwrap((true % 2**32).astype(np.uint32), 32), true)


@pytest.mark.parametrize(
    ("stamps_s", "kept", "warning"),
    [
        (TRUE_S[np.r_[:50, 51, 50, 52:400]], ALL, "sorted"),
        (TRUE_S[np.r_[:50, 49:400]], ALL, "repeated"),
        (TRUE_S[np.r_[:400, :400]], ALL, "repeated"),
        (TRUE_S[::-1], ALL, "reversed"),
        (shifted(slice(200, None), -77.77), ALL, "set anew"),
        (shifted(slice(200, None), 1e6), ALL, "set anew"),
        (shifted(0, -1e9), ALL[1:], "stray"),
        (shifted(-1, 4000), ALL[:-1], "stray"),
        (shifted(slice(200, 210), -59), np.r_[:200, 210:400], "stray"),
        (shifted(200, 3600), np.r_[:200, 201:400], "stray"),
        (TRUE_S[np.r_[:100, 300:400]], np.r_[:100, 300:400], "gaps"),
    ],
)
def test_a_fault_is_repaired_and_told(stamps_s, kept, warning):
    with collect_warnings() as caught:
        clock = repair(stamps_s, stamps_s, None)
    np.testing.assert_allclose(clock.time_s, TRUE_S[kept])
    assert clock.rate_hz == 20
    assert warning in texts(caught)


def test_a_counter_that_starts_over_loses_no_sample():
    np.testing.assert_allclose(repair(ALL % 256 / 20, ALL, None).time_s, ALL / 20)


def test_a_sound_clock_is_left_alone():
    with collect_warnings() as caught:
        np.testing.assert_array_equal(repair(TRUE_S, ALL, 20).rows, ALL)
    assert caught == []


def test_stamps_in_whole_seconds_do_not_thin_the_samples():
    with pytest.raises(CaptureError, match="rate_hz"):
        repair(np.floor(TRUE_S), ALL, None)
    np.testing.assert_allclose(repair(np.floor(TRUE_S), ALL, 20).time_s, TRUE_S - 100, atol=1e-9)


def test_samples_that_were_stamped_in_batches_are_all_kept():
    with collect_warnings() as caught:
        clock = repair(100 + ALL // 4 / 5, ALL, None)
    np.testing.assert_allclose(clock.time_s, TRUE_S)
    assert [each.count for each in caught] == [300]
