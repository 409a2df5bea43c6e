"""Runs of made-up clips, whose every prediction is known."""

import numpy as np
import pandas as pd
from support import ground_truth

from harflow.core.settings import AlarmSettings
from harflow.evaluation.alarms import label_fall_scores
from harflow.evaluation.ingested_data import IngestedData
from harflow.evaluation.pairing import ScoredRun
from harflow.evaluation.scoring import HeldOut, score

LABELS = np.array(["fall", "walk", "walk", "walk", "sit"])


def clips(numbers=range(100), wrong=(), alarmed=()):
    """Each subject has fifty. The `wrong` are taken for sitting, and the `alarmed` for falls."""
    numbers = np.array(numbers)
    rows = pd.DataFrame({"recording": numbers.astype(str), "label": LABELS[numbers % 5]})
    mistakes = [np.isin(numbers, list(wrong)), np.isin(numbers, list(alarmed))]
    rows["predicted"] = np.select(mistakes, ["sit", "fall"], rows["label"])
    rows["stream_digests"] = [[f"content {number}"] for number in numbers]
    rows["streams"] = [["waist.acc"]] * len(rows)
    return rows.assign(subject=(numbers // 50).astype(str), start_s=0.0, end_s=5.0)


def scored_run(rows, protocol="loso", simulated=False, fall_labels=("fall",)):
    recordings = rows.assign(simulated=simulated, label=rows.get("activity", rows["label"]))
    truth = ground_truth(recordings, fall_labels=fall_labels)
    rows = rows.assign(model="m", fold="f")
    fall_scores = label_fall_scores(rows, fall_labels).assign(model="m", fold="f")
    scores = score(HeldOut(rows, fall_scores), truth, protocol, AlarmSettings(), 0)
    scores.sensors = ["waist"]
    data = IngestedData(truth.recordings, truth.annotations, pd.DataFrame(), 0)
    return ScoredRun.of(data, scores, rows, fall_scores.query("is_fall"))


def binary(rows):
    columns = {
        name: rows[name].where(rows[name] == "fall", "other") for name in ("label", "predicted")
    }
    return rows.assign(activity=rows["label"], **columns)
