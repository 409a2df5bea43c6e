import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from harflow.evaluation.significance import Difference, holm

GAINS = pd.Series(np.random.default_rng(0).normal(0.02, 0.03, 20))


def test_without_folds_it_is_the_paired_t_test():
    expected, difference = stats.ttest_1samp(GAINS, 0), Difference.over_subjects(GAINS, None)
    assert difference.p == pytest.approx(expected.pvalue)
    assert (difference.low, difference.high) == pytest.approx(expected.confidence_interval())


def test_leaving_one_out_has_nadeau_and_bengios_variance():
    """Their variance is s² (1/k + n_test/n_train), for k folds."""
    error = np.sqrt(GAINS.var() * (1 / 20 + 1 / 19))
    difference = Difference.over_subjects(GAINS, 20)
    assert difference.p == pytest.approx(2 * stats.t.sf(GAINS.mean() / error, 19))
    assert (difference.low, difference.high) == pytest.approx(
        stats.t.interval(0.95, 19, GAINS.mean(), error)
    )


@pytest.mark.parametrize(("gain", "p"), [(0, 1), (0.25, stats.binomtest(0, 3).pvalue)])
def test_equal_differences_are_no_certainty(gain, p):
    assert Difference.over_subjects(pd.Series([gain] * 3), 3).p == pytest.approx(p)


def test_an_interval_stays_within_what_is_possible():
    difference = Difference.over_subjects(pd.Series([1, -1, 0.5]), 3)
    assert (difference.low, difference.high) == (-1, 1)


def test_one_subject_allows_no_test():
    assert Difference.over_subjects(pd.Series([0.5, np.nan]), 2) is None


def test_holms_correction_is_that_of_statsmodels():
    p_values = [0.04, 0.001, 0.6, 0.03, 0.03]
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])
