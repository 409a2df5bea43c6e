"""Labelling predicted windows from annotations."""

import numpy as np
import pandas as pd

from harflow.core.streams import Array, FloatArray


def label_at(time_s: FloatArray, annotations: pd.DataFrame) -> Array:
    """The label of one recording's sorted annotations at each time; None where there is none."""
    index = np.searchsorted(annotations["start_s"].to_numpy(), time_s, side="right") - 1
    inside = (index >= 0) & (time_s < annotations["end_s"].to_numpy()[index])
    return np.where(inside, annotations["label"].to_numpy(object)[index], np.array(None))


def containing_span(
    rows: pd.DataFrame, column: str, spans: pd.DataFrame, margin_s: float = 0
) -> Array:
    """The position of the last span of its recording that holds each row's time, or -1."""
    types = {"recording": "str", "time_s": float}
    times = rows[["recording"]].assign(time_s=rows[column]).reset_index(drop=True).astype(types)
    times = times.dropna().sort_values("time_s")
    starts = spans[["recording", "end_s"]].assign(
        time_s=spans["start_s"] - margin_s, position=np.arange(len(spans))
    )
    found = pd.merge_asof(
        times, starts.astype(types).sort_values("time_s"), "time_s", by="recording"
    )
    is_inside = (found["time_s"] <= found["end_s"] + margin_s).to_numpy()
    positions = np.full(len(rows), -1)
    positions[times.index[is_inside]] = found["position"][is_inside]
    return positions


def cut_at_annotations(rows: pd.DataFrame, annotations: pd.DataFrame) -> pd.DataFrame:
    """Cut the rows of annotated recordings wherever the true label changes; label each piece."""
    intervals = dict(iter(annotations.groupby("recording")))
    if not rows["recording"].isin(intervals).any():
        return rows.copy()
    return pd.concat(
        _cut(tiles, intervals[recording]) if recording in intervals else tiles
        for recording, tiles in rows.groupby("recording")
    )


def _cut(tiles: pd.DataFrame, annotations: pd.DataFrame) -> pd.DataFrame:
    starts_s = tiles["start_s"].to_numpy()
    end_s = tiles["end_s"].iloc[-1]
    changes_s = annotations[["start_s", "end_s"]].to_numpy().ravel()
    edges_s = np.unique([*starts_s, *changes_s[changes_s < end_s], end_s])
    from_s, to_s = edges_s[:-1], edges_s[1:]
    pieces = tiles.iloc[np.searchsorted(starts_s, from_s, side="right") - 1]
    return pieces.assign(start_s=from_s, end_s=to_s, label=label_at(from_s, annotations))
