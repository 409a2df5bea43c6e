"""Scores for stretches of one activity, by which a model that flickers is seen as one."""

import numpy as np
import pandas as pd

from harflow.evaluation.metrics import Measures

_OVERLAP = 0.5


def runs(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Adjoining rows of one recording with one value in `column`, joined."""
    same = (rows[[column, "recording"]] == rows[[column, "recording"]].shift()).all(axis=1)
    begins = ~(same & (rows["start_s"] == rows["end_s"].shift())).to_numpy()
    found = rows.loc[begins, ["recording", "start_s", column]].rename(columns={column: "value"})
    return found.assign(end_s=rows["end_s"].to_numpy()[np.roll(begins, -1)])


def segment_scores(rows: pd.DataFrame) -> Measures:
    """Of annotated time. A predicted segment is right if it shares over half of a true one's union.

    No two can do so with the same one, so the F1 is that of Lea et al. (2017).
    """
    rows = rows[rows["label"].notna()].reset_index(drop=True)
    true, predicted = runs(rows, "label"), runs(rows, "predicted")
    # The segments of both kinds that each rightly predicted row is in.
    right = rows.index[rows["label"] == rows["predicted"]]
    ours, theirs = (
        each.iloc[np.searchsorted(each.index, right, side="right") - 1]
        for each in (true, predicted)
    )
    starts_s, ends_s = (np.array([ours[key], theirs[key]]) for key in ("start_s", "end_s"))
    shared = (ends_s.min(axis=0) - starts_s.max(axis=0)) / (
        ends_s.max(axis=0) - starts_s.min(axis=0)
    )
    found = len(set(ours.index[shared > _OVERLAP]))
    return {
        "f1": 2 * found / (len(true) + len(predicted)),
        "per_true": len(predicted) / len(true),
    }
