"""The recordings that may be mislabelled: as a CSV, and as pictures beside clear examples."""

from typing import Any

import numpy as np
import pandas as pd

from harflow.core.streams import Array, Stream
from harflow.core.text import as_csv
from harflow.evaluation.label_issues import doubtful
from harflow.report.gallery import MAX_EXAMPLE_S, signal_pictures
from harflow.report.overview import Signals, overview

_MAX_SHOWN = 12
_NOTHING = np.zeros((0, 0))
_CSV_COLUMNS = [
    *("recording", "subject", "files", "start_s", "end_s"),
    *("label", "label_probability", "predicted", "probability"),
]


def list_suspects(rated: pd.DataFrame, files: pd.DataFrame) -> pd.DataFrame:
    """List the doubtful labels from the most doubtful, each with its recording's `files`."""
    suspects = doubtful(rated)
    paths = files.groupby("recording")["path"].agg(list)
    return suspects.assign(files=[paths.get(name, []) for name in suspects["recording"]])


def suspects_csv(suspects: pd.DataFrame) -> bytes:
    table = suspects.assign(files=list(map("; ".join, suspects["files"])))[_CSV_COLUMNS]
    return as_csv([_CSV_COLUMNS, *table.round(3).astype(str).to_numpy()]).encode()


def illustrate(
    suspects: pd.DataFrame, rated: pd.DataFrame, signals: Signals
) -> list[dict[str, Any]]:
    """Give the first suspects `pictures`: their own, their label's and their prediction's."""
    shown = []
    for suspect in suspects.head(_MAX_SHOWN).itertuples():
        stream = signals.main(suspect.recording)
        excerpts = [_excerpt(stream, suspect)]
        having = [name for name, streams in signals.names.items() if stream.name in streams]
        alike = rated[rated["recording"].isin(having)]
        for label in suspect.label, suspect.predicted:
            example = _clear_example(alike, label, suspect.subject)
            if example is None:
                excerpts.append(_NOTHING)
            else:
                excerpts.append(_excerpt(signals.read(example.recording, stream.name), example))
        shown.append(
            suspect._asdict() | {"stream": stream.name, "pictures": signal_pictures(excerpts)}
        )
    return shown


def _clear_example(rated: pd.DataFrame, label: str, subject: str) -> Any:
    """The same person's is best, as they wore the device in the same way."""
    agreed = rated[(rated["label"] == label) & (rated["predicted"] == label)]
    ranked = agreed.assign(is_theirs=agreed["subject"] == subject).sort_values(
        ["is_theirs", "probability"], ascending=False, kind="stable"
    )
    return next(ranked.itertuples(), None)


def _excerpt(stream: Stream, span: Any) -> Array:
    """Cut out the middle of a span: curves as they are, and a spectrum in dB under its peak."""
    spare_s = max(0, span.end_s - span.start_s - MAX_EXAMPLE_S) / 2
    part = stream.between(span.start_s + spare_s, span.end_s - spare_s)
    if len(part.time_s) < 2:
        return _NOTHING
    panel = overview(part)
    values = np.nan_to_num(panel.stream.values)
    if panel.rows is None:
        return values
    return np.asarray(10 * np.log10(values / (values.max() + 1e-30) + 1e-4))
