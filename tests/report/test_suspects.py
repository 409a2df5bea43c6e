from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from harflow.evaluation.label_issues import rate_labels
from harflow.report.suspects import list_suspects, suspects_csv


def suspects(rows):
    rows = rows.assign(subject="s")
    files = rows[["recording"]].drop_duplicates().assign(path=rows["recording"] + ".csv")
    return list_suspects(rate_labels(rows), files)


def seconds(labels, **probabilities):
    """One recording, with a row for each second."""
    start_s = np.arange(len(labels))
    columns = {"recording": "r", "label": labels, "start_s": start_s, "end_s": start_s + 1}
    return pd.DataFrame(columns | probabilities)


def test_mistakes_are_listed_from_the_most_confident():
    confidence = np.array([0.9, 0.9, 0.9, 0.9, 0.55, 0.55])
    rows = pd.DataFrame({"p_a": confidence, "p_b": 1 - confidence, "label": list("aaabab")})
    found = suspects(rows.assign(recording=list("uvwxyz"), start_s=0, end_s=1))
    assert list(zip(found["files"], found["probability"], strict=True)) == [
        (["x.csv"], 0.9),
        (["z.csv"], 0.55),
    ]


def test_a_wrong_annotation_is_listed_whole_and_a_late_edge_is_not():
    p_a = np.array([1, 1, 1, 1, 0, 0, 0, 0, 0.2, 0.4])
    (found,) = suspects(seconds([*"aaabbbb", None, "a", "a"], p_a=p_a, p_b=1 - p_a)).itertuples()
    assert (found.start_s, found.end_s, found.predicted) == (8, 10, "b")
    assert found.probability == pytest.approx(0.7)


def test_a_fall_goes_by_its_impact_and_a_sure_alarm_elsewhere_is_listed():
    labels, p_fall = ["fall"] * 3 + ["other"] * 4, np.array([0, 0.9, 0, 0, 0, 0.8, 0])
    rows = seconds(labels, activity=labels, p_fall=p_fall, p_other=1 - p_fall)
    (found,) = suspects(rows).itertuples()
    assert (found.start_s, found.label, found.predicted) == (5, "other", "fall")


def test_a_class_that_the_model_lacks_is_no_suspect():
    assert suspects(seconds(["c"], p_a=1.0, p_b=0.0)).empty


def test_a_spreadsheet_runs_no_name_as_a_formula():
    rows = seconds(["=1+1"], **{"p_=1+1": 0.0, "p_@b": 1.0}).assign(recording="-é")
    table = pd.read_csv(BytesIO(suspects_csv(suspects(rows))))
    assert list(table.loc[0, ["files", "label", "predicted"]]) == ["'-é.csv", "'=1+1", "'@b"]
