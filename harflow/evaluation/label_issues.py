"""Finding the labels that are most likely to be wrong, from held-out predictions."""

import numpy as np
import pandas as pd

from harflow.core.labels import FALL, OTHER
from harflow.evaluation.segment_metrics import merge_adjacent


def rate_labels(rows: pd.DataFrame) -> pd.DataFrame:
    """Rate each clip and each annotation, from the most doubtful.

    The result has the class that is `predicted` for the whole span, with its `probability`, and
    the `label_probability`. Their difference ranks the spans, as in confident learning. A label
    that the model does not know is left out.
    """
    classes = pd.Index([name[2:] for name in rows if name.startswith("p_")])
    rows = rows[rows["label"].isin(classes)].reset_index(drop=True)
    spans, probabilities = _pool_falls(rows) if "activity" in rows else _pool(rows)
    values = probabilities["p_" + classes].fillna(0).to_numpy()
    spans = spans.join(rows[["subject", "label"]]).assign(
        predicted=classes[values.argmax(axis=1)], probability=values.max(axis=1)
    )
    spans["label_probability"] = values[np.arange(len(spans)), classes.get_indexer(spans["label"])]
    margin = spans["probability"] - spans["label_probability"]
    return spans.drop(columns="value").iloc[np.argsort(-margin.to_numpy(), kind="stable")]


def doubtful(rated: pd.DataFrame) -> pd.DataFrame:
    """Keep the spans for which another class is more probable than the label."""
    return rated[rated["probability"] > rated["label_probability"]]


def _pool(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Average over each annotation, so that a late change of label at its edge counts little."""
    spans = merge_adjacent(rows, "label")
    span_of_row = spans.index.searchsorted(rows.index, side="right")
    duration_s = rows["end_s"] - rows["start_s"]
    weights = duration_s / duration_s.groupby(span_of_row).transform("sum")
    return spans, rows.filter(regex="^p_").mul(weights, axis=0).groupby(span_of_row).sum()


def _pool_falls(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A fall is a moment, so its annotation goes by its likeliest row. Other rows stay apart."""
    groups = np.where(rows["label"] == FALL, -1, rows.index)
    spans = merge_adjacent(rows.assign(group=groups), "group")
    fall = rows[f"p_{FALL}"].groupby(spans.index.searchsorted(rows.index, side="right")).max()
    return spans, pd.DataFrame({f"p_{FALL}": fall, f"p_{OTHER}": 1 - fall})
