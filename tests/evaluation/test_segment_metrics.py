import pandas as pd
import pytest

from harflow.evaluation.segment_metrics import segment_scores


@pytest.mark.parametrize(
    ("true", "predicted", "f1", "per_true"),
    [
        ("aaaaaabbbbbb", "aaaaaabbbbbb", 1, 1),
        ("aaaaaabbbbbb", "aaaaaaaabbbb", 1, 1),
        pytest.param("aaaaaabbbbbb", "aabaaabbbabb", 0, 3, id="as accurate, but flickering"),
        ("aaaaaabbbbbb", "aaaaaaaaabbb", 1 / 2, 1),
        pytest.param("aaaa....aaaa", "aaaabcbcaaaa", 1, 1, id="not annotated"),
    ],
)
def test_segments(true, predicted, f1, per_true):
    rows = pd.DataFrame({"label": list(true), "predicted": list(predicted), "recording": "r"})
    rows = rows.assign(start_s=rows.index, end_s=rows.index + 1).replace(".", None)
    assert segment_scores(rows) == {"f1": f1, "per_true": per_true}
