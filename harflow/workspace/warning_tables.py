"""A stage's warnings: all of them in a table, and each kind once for people to read."""

from collections.abc import Iterable

import pandas as pd

from harflow.core.tables import typed_frame
from harflow.core.warnings import DataWarning


def file_name(stage: str) -> str:
    return f"data/{stage}/warnings.parquet"


def tabulate(caught: Iterable[tuple[str, DataWarning]]) -> pd.DataFrame:
    """Sum the warnings, each given with its recording or with no name."""
    rows = (
        (recording, warning.about, warning.text, warning.count) for recording, warning in caught
    )
    table = typed_frame(rows, recording="str", about="str", warning="str", count="int64")
    return table.groupby(["recording", "about", "warning"], as_index=False, sort=False).sum()


def summarise(table: pd.DataFrame) -> list[str]:
    lines = []
    for text, rows in table.groupby("warning", sort=False):
        first = rows.iloc[0]
        recordings = rows["recording"].nunique()
        place = ", ".join(filter(None, [first["recording"], first["about"]]))
        if recordings > 1:
            place = f"{recordings} recordings, such as {place}"
        count = rows["count"].sum()
        if count > 1:
            place = f"{count} times" + (f" in {place}" if place else "")
        lines.append(f"{text} ({place})" if place else text)
    return lines
