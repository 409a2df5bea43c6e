import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest
from statsmodels.stats.multitest import multipletests
from support import ground_truth

from harflow.core.settings import AlarmSettings
from harflow.evaluation.comparison import compare
from harflow.evaluation.scoring import HeldOut, score


def test_paired_tests_are_those_of_the_signs_with_holms_correction():
    """Where all differences are of one size, the signed-rank test is the sign test."""
    rows = pd.DataFrame({"subject": np.arange(10).astype(str), "label": "a", "fold": "f"})
    rows = rows.assign(recording=rows["subject"], start_s=0, end_s=1)
    n_wrong = {"headline": 0, "worse": 9, "a little worse": 3}
    predictions = pd.concat(
        rows.assign(model=name, predicted=np.where(rows.index < count, "b", "a"))
        for name, count in n_wrong.items()
    )
    held_out, truth = HeldOut(predictions, predictions[:0]), ground_truth(rows, fall_labels=[])
    comparisons = compare(score(held_out, truth, "loso", AlarmSettings(), 0))
    expected = multipletests([binomtest(0, n).pvalue for n in (9, 3)], method="holm")[1]
    assert [comparison.p_value for comparison in comparisons.values()] == pytest.approx(expected)
    assert comparisons["worse"][:3] == (-0.9, 0, 9)
