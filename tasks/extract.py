"""The recipe's features: of segments, a row for each value, and of frames, a row for each."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from harflow.core.settings import Frames, StepsByKind, for_streams
from harflow.method.features import feature_values
from harflow.method.frames import frames_of
from harflow.signals.spans import Span
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import EXTRACTED, SEGMENTS
from harflow.tasks.runtime.streamfiles import load_streams, stream_file
from harflow.tasks.runtime.tables import (
    batched,
    frame_of,
    read_arrow,
    read_frame,
    to_parquet,
    write_parquet,
)
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    if work.settings.extract:
        _of_segments(work)
    if work.settings.frames.features:
        _of_frames(work)


def _of_frames(work: Work) -> None:
    how = work.settings.frames.beside(work.recordings()["label"].isna().any())
    jobs = [
        Job(
            row.recording,
            _frames,
            row.recording,
            work.path(stream_file("denoise", row.recording)),
            row.end_s,
            how,
            pd.isna(row.label),
        )
        for row in work.recordings().itertuples()
    ]
    names = [stream_file("extract", job.name, "frames") for job in jobs]
    for _ in work.compute_files(jobs, names):
        pass


def _frames(recording: str, streams: Path, end_s: float, how: Frames, continuous: bool) -> bytes:
    return to_parquet(frames_of(recording, load_streams(streams), end_s, how, continuous))


def _of_segments(work: Work) -> None:
    jobs = [
        Job(
            recording,
            _extract,
            recording,
            work.path(stream_file("denoise", recording)),
            list(map(Span._make, spans[list(Span._fields)].itertuples(index=False))),
            for_streams(work.settings.extract, spans["stream"].dropna()),
        )
        for recording, spans in read_frame(work.path(SEGMENTS)).groupby("recording")
    ]
    with work.writing(EXTRACTED) as file:
        write_parquet(file, read_arrow(_table([])).schema, batched(work.compute(jobs)))


def _extract(recording: str, streams: Path, spans: list[Span], features: StepsByKind) -> bytes:
    rows = ((recording, *each) for each in feature_values(load_streams(streams), spans, features))
    return _table(rows)


def _table(rows: Iterable[tuple[str, float, str, float]]) -> bytes:
    table = frame_of(rows, recording="str", start_s="float64", feature="str", value="float64")
    return to_parquet(table)
