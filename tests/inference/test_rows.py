import pandas as pd

from harflow.inference.rows import mark_alarms


def test_each_alarm_has_one_row_and_a_row_with_two_is_cut():
    rows = pd.DataFrame({"recording": "r", "start_s": [0.0, 20], "end_s": [20.0, 25]})
    rows = rows.assign(predicted=["lie", "walk"], p_lie=[0.9, 0.2], p_walk=[0.1, 0.8])
    rows["unfamiliar"] = [True, False]
    marked = mark_alarms(rows, pd.DataFrame({"start_s": [2.0, 11], "peak_s": [3.0, 12]}))
    assert marked[["start_s", "end_s", "label", "probability", "alarm"]].to_numpy().tolist() == [
        [0, 11, "lie", 0.9, True],
        [11, 20, "lie", 0.9, True],
        [20, 25, "walk", 0.8, False],
    ]
    assert list(marked["unfamiliar"]) == [True, True, False]
