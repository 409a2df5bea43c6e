import pandas as pd

from harflow.evaluation.annotations import cut_at_annotations


def test_windows_are_cut_where_the_truth_changes():
    tiles = pd.DataFrame({"start_s": [0.0, 3], "end_s": [3.0, 5], "predicted": ["x", "y"]})
    truth = pd.DataFrame({"start_s": [1.0, 2, 4.5], "end_s": [2.0, 4, 9], "label": list("abc")})
    cut = cut_at_annotations(tiles.assign(recording="r"), truth.assign(recording="r"))
    assert cut[["start_s", "end_s", "predicted", "label"]].fillna("").to_numpy().tolist() == [
        [0, 1, "x", ""],
        [1, 2, "x", "a"],
        [2, 3, "x", "b"],
        [3, 4, "y", "b"],
        [4, 4.5, "y", ""],
        [4.5, 5, "y", "c"],
    ]
