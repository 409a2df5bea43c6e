import json

import pytest
from support import keep_rows, predictions, run_stages


def test_a_sensor_that_is_often_absent_is_scored_where_it_is_present(tmp_path, captures):
    keep_rows(captures / "manifest.csv", "sensor == 'wifi' or label in ['fall', 'walk']")
    run_stages(tmp_path, captures, "recipe=auto", "train.models.detector=false", until="publish")
    metrics = json.loads((tmp_path / "reports/metrics.json").read_text())
    rows = predictions(tmp_path).eval("right = label == predicted")
    present = rows.query("label in ['fall', 'walk']").groupby("model")["right"].mean()
    assert metrics["sensors"]["imu"] == pytest.approx(
        {
            "n_recordings": 6,
            "alone": 1,
            "with_all": present["ridge"],
            "without": present["ridge[only wifi]"],
        }
    )
    assert metrics["models"]["ridge[only imu]"]["accuracy"] < 0.8
    assert metrics["sensors"]["wifi"]["n_recordings"] == 12
    assert "<td>6</td><td>1.000</td>" in (tmp_path / "reports/index.html").read_text()
