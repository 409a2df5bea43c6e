import numpy as np
import pandas as pd
import pytest
from support import ground_truth

from harflow.core.runtime_settings import PromoteSettings
from harflow.core.settings import AlarmSettings
from harflow.evaluation.alarms import label_fall_scores
from harflow.evaluation.promotion import ScoredRun, decide
from harflow.evaluation.scoring import HeldOut, score

LABELS = np.array(["fall", "walk", "walk", "walk", "sit"] * 20)


def scored_run(wrong=(), first=0, protocol="loso", simulated=False):
    """A hundred clips of two subjects. Those that are `wrong` are taken for sitting."""
    rows = pd.DataFrame({"recording": (first + np.arange(100)).astype(str), "label": LABELS})
    rows = rows.assign(subject=(rows.index // 50).astype(str), start_s=0.0, end_s=5.0, fold="f")
    rows = rows.assign(model="m", predicted=np.where(rows.index.isin(wrong), "sit", LABELS))
    truth = ground_truth(rows.assign(simulated=simulated))
    held_out = HeldOut(rows, label_fall_scores(rows, ["fall"]).assign(model="m"))
    return ScoredRun(score(held_out, truth, protocol, AlarmSettings(), 0), rows)


@pytest.mark.parametrize(
    ("challenger", "champion", "promoted", "reason"),
    [
        ({}, {"wrong": [0]}, True, "fall sensitivity 1.000 against 0.950"),
        ({"wrong": [1]}, {}, True, "macro-F1 0.989 against 1.000, worse for 1 of 2"),
        ({"wrong": [1, 2, 51]}, {}, False, "beyond the margin of 0.02"),
        ({"wrong": [0]}, {"wrong": [1, 2, 3, 6]}, False, "0.950 against 1.000, beyond"),
        ({"first": 50, "wrong": range(50, 100)}, {}, True, "on 50 shared"),
        ({"first": 100}, {}, False, "no recording in common"),
        ({"protocol": "kfold"}, {"wrong": [0]}, False, "scored by kfold"),
        ({"wrong": [0]}, {"protocol": "kfold"}, True, "champion by kfold"),
        ({"simulated": True}, {"wrong": [0]}, False, "its data is SIMULATED"),
        ({"wrong": [0]}, {"simulated": True}, True, "champion's data is SIMULATED"),
    ],
)
def test_decision_and_its_reason(challenger, champion, promoted, reason):
    decision = decide(scored_run(**challenger), scored_run(**champion), PromoteSettings(), 3)
    assert decision.promoted == promoted
    assert reason in decision.reason
