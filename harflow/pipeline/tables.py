"""The rows that models learn from: whose they are, and their labels."""

from collections.abc import Collection

import pandas as pd

from harflow.evaluation.annotations import label_at

FALL, OTHER = "fall", "other"


def prediction_rows(spans: pd.DataFrame) -> pd.DataFrame:
    """A row for each prediction. By `decided_s` all the samples for it have come."""
    tiles = spans.groupby(["recording", "start_s", "end_s"], as_index=False, sort=False)
    rows = tiles.agg(decided_s=("to_s", "max"))
    return rows.assign(decided_s=rows[["end_s", "decided_s"]].max(axis=1))


def labelled(
    rows: pd.DataFrame, recordings: pd.DataFrame, annotations: pd.DataFrame
) -> pd.DataFrame:
    """A window is trained on with the label at its centre, and not at all if there is none."""
    about = recordings.set_index("recording")[["subject", "environment", "label"]]
    whose = about.loc[rows["recording"]].set_index(rows.index)
    places = rows.groupby("recording").indices
    for recording, intervals in annotations.groupby("recording"):
        own = rows.iloc[places[recording]]
        centres_s = own[["start_s", "end_s"]].mean(axis=1).to_numpy()
        whose.loc[own.index, "label"] = label_at(centres_s, intervals)
    # Only alarms have a use for the moment of a decision.
    times = ["start_s", "end_s", *(["decided_s"] if len(annotations) else [])]
    features = rows.drop(columns=["recording", "start_s", "end_s", "decided_s"])
    return pd.concat([rows[["recording", *times]], whose, features], axis=1)


def decisions(
    rows: pd.DataFrame, probabilities: pd.DataFrame, continuous: Collection[str]
) -> pd.DataFrame:
    """With `predicted` and `p_<class>`. A clip is one row, with the mean chances of its frames."""
    about = rows.filter(["recording", "subject", "start_s", "end_s", "label"])
    in_clip = ~about["recording"].isin(continuous)
    if (later := in_clip & about["recording"].duplicated()).any():
        means = probabilities.groupby(about["recording"]).transform("mean")
        ends_s = about.groupby("recording")["end_s"].transform("max")
        about = about.assign(end_s=about["end_s"].mask(in_clip, ends_s))[~later]
        probabilities = probabilities.mask(in_clip, means, axis=0)[~later]
    return about.assign(predicted=probabilities.idxmax(axis=1)).join(probabilities.add_prefix("p_"))


def as_falls(rows: pd.DataFrame, falls: Collection[str]) -> pd.DataFrame:
    """With `label` as fall or other. What it was is kept as `activity`."""
    labels = rows["label"].isin(falls).map({True: FALL, False: OTHER})
    return rows.assign(label=labels.where(rows["label"].notna()), activity=rows["label"])
