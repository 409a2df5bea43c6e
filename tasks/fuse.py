"""One table to learn from: a row for each segment, with its features grouped by stream."""

from pathlib import Path

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.notes import note
from harflow.core.streams import stream_of
from harflow.method.tables import labelled, tiles_of
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import ANNOTATIONS, EXTRACTED, FUSED, RECORDINGS, SEGMENTS
from harflow.tasks.runtime.tables import read_frame, to_parquet
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    inputs = map(work.path, [RECORDINGS, ANNOTATIONS, SEGMENTS, EXTRACTED])
    work.write(FUSED, work.compute_one(Job("", _fuse, *inputs)))


def _fuse(recordings: Path, annotations: Path, segments: Path, extracted: Path) -> bytes:
    values = read_frame(extracted).dropna()
    if values.empty:
        raise InputError(
            "No recording has any features. The warnings above say which streams were left out; "
            "otherwise check extract in params.yaml."
        )
    features = values.pivot(index=["recording", "start_s"], columns="feature", values="value")
    # A row for each recording, and a column for each stream.
    present = features.notna().groupby("recording").any().T.groupby(stream_of).any().T
    tiles = tiles_of(read_frame(segments))
    rows = labelled(tiles, read_frame(recordings), read_frame(annotations))
    _check_labels(rows)
    # A recording in which a detector found nothing lacks no stream.
    if lacking := len(present) - present.all(axis=1).sum():
        note(f"a stream is missing from {lacking} of the recordings, and is imputed")
    return to_parquet(rows.join(features, on=["recording", "start_s"]), streams=list(present))


def _check_labels(rows: pd.DataFrame) -> None:
    if rows["label"].nunique() < 2:
        raise InputError(
            "The readable recordings have fewer than two labels between them, so there is nothing "
            "to tell apart. Add another activity to manifest.csv or annotations.csv."
        )
    subjects = rows.groupby("label")["subject"].nunique()
    if len(rare := subjects.index[subjects == 1]) and rows["subject"].nunique() > 1:
        note(f"only one subject has {', '.join(rare)}, which cannot be learned without them")
