"""The two labels of a model that tells falls from all else."""

from collections.abc import Collection

import pandas as pd

FALL, OTHER = "fall", "other"


def binarise_falls(rows: pd.DataFrame, fall_labels: Collection[str]) -> pd.DataFrame:
    """Make each `label` fall or other, and keep what it was as `activity`."""
    labels = rows["label"].isin(fall_labels).map({True: FALL, False: OTHER})
    return rows.assign(label=labels.where(rows["label"].notna()), activity=rows["label"])
