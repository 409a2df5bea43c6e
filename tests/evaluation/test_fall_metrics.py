import pytest
from statsmodels.stats.rates import confint_poisson

from harflow.evaluation.caveats import alarm_caveats
from harflow.evaluation.fall_metrics import poisson_interval


@pytest.mark.parametrize("count", [0, 1, 3, 250])
def test_the_interval_is_the_exact_one_of_statsmodels(count):
    assert poisson_interval(count) == pytest.approx(confint_poisson(count, 1, "exact-c"))


@pytest.mark.parametrize(
    ("hours", "target", "caveat"),
    [(3.6, 1, "at least 4 h"), (3.7, 1, None), (24, 0.125, "at least 30 h"), (0, 1, "No time")],
)
def test_a_rate_needs_enough_hours(hours, target, caveat):
    fall = {"hours": hours, "false_alarms_per_hour_high": 3.689 / hours if hours else None}
    assert [caveat in text for text in alarm_caveats(fall, target)] == [True] * bool(caveat)
