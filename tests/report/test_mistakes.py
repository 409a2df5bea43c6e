import numpy as np
import pandas as pd

from harflow.report.mistakes import most_confident_mistakes


def test_mistakes_are_listed_from_the_most_confident():
    confidence = np.array([0.9, 0.9, 0.9, 0.9, 0.55, 0.55])
    rows = pd.DataFrame(
        {"p_a": confidence, "p_b": 1 - confidence, "label": list("aaabab"), "predicted": "a"}
    )
    rows = rows.assign(recording=list("uvwxyz"), subject="s", start_s=0, end_s=1)
    mistakes = most_confident_mistakes(rows, rows.assign(path=rows["recording"] + ".csv"))
    assert [(mistake["files"], mistake["confidence"]) for mistake in mistakes] == [
        (["x.csv"], 0.9),
        (["z.csv"], 0.55),
    ]
