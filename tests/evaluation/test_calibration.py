import numpy as np
import pandas as pd
import pytest

from harflow.evaluation.calibration import calibration_error, reliability


def test_calibration_error_is_the_weighted_gap_between_confidence_and_accuracy():
    confidence = np.array([0.9, 0.9, 0.9, 0.9, 0.55, 0.55])
    rows = pd.DataFrame({"p_a": confidence, "p_b": 1 - confidence, "label": list("aaabab")})
    rows = rows.assign(predicted="a", recording=list("uvwxyz"), subject="s", start_s=0, end_s=1)
    assert calibration_error(reliability(rows, False)) == pytest.approx((4 * 0.15 + 2 * 0.05) / 6)
