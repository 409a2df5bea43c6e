"""The tables to learn from: a row for each segment or frame, with features grouped by stream."""

from pathlib import Path

import pandas as pd

from harflow.core.errors import InputError
from harflow.core.notes import note
from harflow.core.streams import stream_of
from harflow.method.tables import labelled, tiles_of
from harflow.tasks.runtime import stages
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.tables import read_frame, to_parquet
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    whose = work.path(stages.RECORDINGS), work.path(stages.ANNOTATIONS)
    values, frames = work.path(stages.EXTRACTED), work.path(stages.EXTRACTED_FRAMES)
    if not (values.exists() or frames.exists()):
        raise InputError("The recipe names no features. Add some under extract or frames.")
    if values.exists():
        job = Job("", _fuse_segments, *whose, work.path(stages.SEGMENTS), values)
        work.write(stages.FUSED, work.compute_one(job))
    if frames.exists():
        work.write(stages.FUSED_FRAMES, work.compute_one(Job("", _fuse_frames, *whose, frames)))


def _fuse_segments(recordings: Path, annotations: Path, segments: Path, extracted: Path) -> bytes:
    values = read_frame(extracted).dropna()
    features = values.pivot(index=["recording", "start_s"], columns="feature", values="value")
    rows = tiles_of(read_frame(segments)).join(features, on=["recording", "start_s"])
    return _fuse(recordings, annotations, rows)


def _fuse_frames(recordings: Path, annotations: Path, frames: Path) -> bytes:
    rows = read_frame(frames)
    features = sorted(name for name in rows if "." in name)
    return _fuse(recordings, annotations, rows[[*rows.columns.drop(features), *features]])


def _fuse(recordings: Path, annotations: Path, rows: pd.DataFrame) -> bytes:
    # A row for each recording that has any feature, and a column for each stream.
    present = rows.filter(like=".").notna().groupby(rows["recording"]).any()
    present = present.T.groupby(stream_of).any().T
    if (present := present[present.any(axis=1)]).empty:
        raise InputError(
            "No recording has any features. The warnings above say which streams were left out; "
            "otherwise check extract in params.yaml."
        )
    rows = labelled(rows, read_frame(recordings), read_frame(annotations))
    _check_labels(rows)
    if lacking := len(present) - present.all(axis=1).sum():
        note(f"a stream is missing from {lacking} of the recordings, and is imputed")
    return to_parquet(rows, streams=list(present))


def _check_labels(rows: pd.DataFrame) -> None:
    if rows["label"].nunique() < 2:
        raise InputError(
            "The readable recordings have fewer than two labels between them, so there is nothing "
            "to tell apart. Add another activity to manifest.csv or annotations.csv."
        )
    subjects = rows.groupby("label")["subject"].nunique()
    if len(rare := subjects.index[subjects == 1]) and rows["subject"].nunique() > 1:
        note(f"only one subject has {', '.join(rare)}, which cannot be learned without them")
