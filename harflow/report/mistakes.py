"""The predictions that were wrong and sure of themselves. Often the label is what is wrong."""

from typing import Any

import pandas as pd

from harflow.evaluation.segment_metrics import runs

_SHOWN = 12


def surest_mistakes(rows: pd.DataFrame, files: pd.DataFrame) -> list[dict[str, Any]]:
    """Each recording's surest. Adjoining rows with one mistake are one, at their mean chance."""
    wrong = rows[rows["label"].notna() & (rows["label"] != rows["predicted"])].reset_index(
        drop=True
    )
    if wrong.empty:
        return []
    found = runs(wrong.assign(pair=wrong.groupby(["label", "predicted"]).ngroup()), "pair")
    which = found.index.searchsorted(wrong.index, side="right") - 1
    sure = wrong.filter(regex="^p_").max(axis=1).groupby(which).mean().to_numpy()
    found = found.join(wrong[["subject", "label", "predicted"]]).assign(confidence=sure)
    found = found.sort_values("confidence", ascending=False, kind="stable")
    found = found.drop_duplicates("recording").head(_SHOWN)
    paths = files.groupby("recording")["path"].agg(list)
    return list(found.assign(files=found["recording"].map(paths)).to_dict("records"))
