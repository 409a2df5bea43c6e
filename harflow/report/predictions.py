"""Predictions on the terminal: as JSON lines, or for people."""

import json

import pandas as pd

from harflow.report.terminal import escape_controls

_FIELDS = ["recording", "start_s", "end_s", "label", "probability", "alarm", "unfamiliar"]


def print_json(rows: pd.DataFrame) -> None:
    for row in rows.to_dict("records"):
        probabilities = {key[2:]: value for key, value in row.items() if key not in _FIELDS}
        prediction = {key: row[key] for key in _FIELDS} | {"probabilities": probabilities}
        print(json.dumps(prediction), flush=True)


def print_lines(rows: pd.DataFrame) -> None:
    """One line for each stretch of one label, with its mean probability and most rows' mark."""
    for _, segment in rows.groupby((rows["label"] != rows["label"].shift()).cumsum()):
        unfamiliar = "  unfamiliar" if segment["unfamiliar"].mean() > 0.5 else ""
        first = segment.iloc[0]
        alarm = "  FALL ALARM" if segment["alarm"].any() else ""
        span = f"{first['start_s']:7.1f} to {segment['end_s'].iloc[-1]:7.1f} s"
        label = f"{escape_controls(first['label'])} ({segment['probability'].mean():.2f})"
        print(f"{escape_controls(first['recording'])}  {span}  {label}{unfamiliar}{alarm}")
