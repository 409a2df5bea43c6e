"""The rows that models learn from and predict: their times, subjects and labels."""

from collections.abc import Collection

import pandas as pd

from harflow.evaluation.annotations import label_at


def prediction_rows(spans: pd.DataFrame) -> pd.DataFrame:
    """Make a row for each prediction. By `decided_s`, all the samples for it have come."""
    groups = spans.groupby(["recording", "start_s", "end_s"], as_index=False, sort=False)
    rows = groups.agg(decided_s=("to_s", "max"))
    return rows.assign(decided_s=rows[["end_s", "decided_s"]].max(axis=1))


def add_labels(
    rows: pd.DataFrame, recordings: pd.DataFrame, annotations: pd.DataFrame
) -> pd.DataFrame:
    """Add each row's subject, environment and label. A window has the label at its centre."""
    by_recording = recordings.set_index("recording")[["subject", "environment", "label"]]
    metadata = by_recording.loc[rows["recording"]].set_index(rows.index)
    positions = rows.groupby("recording").indices
    centres_s = rows[["start_s", "end_s"]].mean(axis=1).to_numpy()
    labels = metadata["label"].to_numpy(object, copy=True)
    for recording, intervals in annotations.groupby("recording"):
        windows = positions.get(recording, [])
        labels[windows] = label_at(centres_s[windows], intervals)
    metadata["label"] = pd.array(labels, "str")
    # Only alarms have a use for the moment of a decision.
    if recordings["label"].notna().all():
        rows = rows.drop(columns="decided_s", errors="ignore")
    times = rows.filter(["recording", "start_s", "end_s", "decided_s"])
    return pd.concat([times, metadata, rows.drop(columns=times.columns)], axis=1)


def add_predictions(
    rows: pd.DataFrame, probabilities: pd.DataFrame, continuous: Collection[str]
) -> pd.DataFrame:
    """Replace the features by `predicted` and `p_<class>`.

    A recording that is not `continuous` is a clip, and gets one row with the mean of its frames.
    It is `unfamiliar` if most of them are.
    """
    rows = rows.filter(["recording", "subject", "start_s", "end_s", "label", "unfamiliar"])
    in_clip = ~rows["recording"].isin(continuous)
    is_later_frame = in_clip & rows["recording"].duplicated()
    if is_later_frame.any():
        means = probabilities.groupby(rows["recording"]).transform("mean")
        if "unfamiliar" in rows:
            is_mostly = rows.groupby("recording")["unfamiliar"].transform("mean") > 0.5
            rows = rows.assign(unfamiliar=rows["unfamiliar"].mask(in_clip, is_mostly))
        ends_s = rows.groupby("recording")["end_s"].transform("max")
        rows = rows.assign(end_s=rows["end_s"].mask(in_clip, ends_s))[~is_later_frame]
        probabilities = probabilities.mask(in_clip, means, axis=0)[~is_later_frame]
    return rows.assign(predicted=probabilities.idxmax(axis=1)).join(probabilities.add_prefix("p_"))


def with_subjects(predictions: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Add each recording's subject and label, in the places that `add_predictions` gives them."""
    rows = recordings[["recording", "subject", "label"]].merge(predictions)
    label = rows.pop("label")
    rows.insert(rows.columns.get_loc("predicted"), "label", label)
    return rows
