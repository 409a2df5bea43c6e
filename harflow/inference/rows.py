"""The rows that `predict` and `watch` give."""

import numpy as np
import pandas as pd


def mark_alarms(predictions: pd.DataFrame, alarms: pd.DataFrame) -> pd.DataFrame:
    """Give one recording's predictions their public columns, with one row for each alarm.

    That is the row in which the alarm's peak lies. A row that holds several is cut between them.
    """
    moments_s = alarms.get("peak_s", alarms["start_s"]).to_numpy()
    holders = np.searchsorted(predictions["start_s"].iloc[1:], moments_s, "right")
    is_repeat = np.diff(holders, prepend=-1) == 0
    starts_s = np.sort([*predictions["start_s"], *alarms["start_s"][is_repeat]])
    sources = np.searchsorted(predictions["start_s"], starts_s, "right") - 1
    rows = predictions.iloc[sources].reset_index(drop=True)
    is_cut = np.diff(sources, append=-1) == 0
    is_alarm = np.zeros(len(rows), bool)
    is_alarm[np.searchsorted(starts_s[1:], moments_s, "right")] = True
    probabilities = rows.filter(regex="^p_")
    columns = {
        "recording": rows["recording"],
        "start_s": starts_s,
        "end_s": np.where(is_cut, np.roll(starts_s, -1), rows["end_s"]),
        "label": rows["predicted"],
        "probability": probabilities.max(axis=1),
        "alarm": is_alarm,
        "unfamiliar": rows["unfamiliar"],
    }
    return pd.DataFrame(columns).join(probabilities)
