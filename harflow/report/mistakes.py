"""The most confident wrong predictions. Often it is the label that is wrong."""

from typing import Any

import pandas as pd

from harflow.evaluation.segment_metrics import merge_adjacent

_MAX_MISTAKES = 12


def most_confident_mistakes(rows: pd.DataFrame, files: pd.DataFrame) -> list[dict[str, Any]]:
    """List each recording's most confident mistake, from the most confident down.

    Adjacent rows with the same mistake count as one, at their mean probability.
    """
    is_wrong = rows["label"].notna() & (rows["label"] != rows["predicted"])
    wrong = rows[is_wrong].reset_index(drop=True)
    if wrong.empty:
        return []
    pair_codes = wrong.groupby(["label", "predicted"]).ngroup()
    mistakes = merge_adjacent(wrong.assign(pair=pair_codes), "pair")
    mistake_index = mistakes.index.searchsorted(wrong.index, side="right") - 1
    confidence = wrong.filter(regex="^p_").max(axis=1).groupby(mistake_index).mean().to_numpy()
    mistakes = mistakes.join(wrong[["subject", "label", "predicted"]]).assign(confidence=confidence)
    mistakes = mistakes.sort_values("confidence", ascending=False, kind="stable")
    mistakes = mistakes.drop_duplicates("recording").head(_MAX_MISTAKES)
    paths = files.groupby("recording")["path"].agg(list)
    return list(mistakes.assign(files=mistakes["recording"].map(paths)).to_dict("records"))
