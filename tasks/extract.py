"""The recipe's features: of segments, a row for each value, and of frames, a row for each."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from harflow.core.settings import FrameSettings, StepsByKind, steps_for_streams
from harflow.pipeline.features import feature_values
from harflow.pipeline.frames import frame_features
from harflow.signals.spans import Span
from harflow.workspace.cache import Job
from harflow.workspace.parquet import (
    batched,
    read_arrow,
    read_frame,
    to_parquet,
    typed_frame,
    write_parquet,
)
from harflow.workspace.runner import StageContext
from harflow.workspace.stages import EXTRACTED, SEGMENTS
from harflow.workspace.stream_files import load_streams, stream_file


def run(work: StageContext) -> None:
    if work.settings.extract:
        _of_segments(work)
    if work.settings.frames.features:
        _of_frames(work)


def _of_frames(work: StageContext) -> None:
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


def _frames(
    recording: str, streams: Path, end_s: float, how: FrameSettings, continuous: bool
) -> bytes:
    return to_parquet(frame_features(recording, load_streams(streams), end_s, how, continuous))


def _of_segments(work: StageContext) -> None:
    jobs = [
        Job(
            recording,
            _extract,
            recording,
            work.path(stream_file("denoise", recording)),
            list(map(Span._make, spans[list(Span._fields)].itertuples(index=False))),
            steps_for_streams(work.settings.extract, spans["stream"].dropna()),
        )
        for recording, spans in read_frame(work.path(SEGMENTS)).groupby("recording")
    ]
    with work.writing(EXTRACTED) as file:
        write_parquet(file, read_arrow(_table([])).schema, batched(work.compute(jobs)))


def _extract(recording: str, streams: Path, spans: list[Span], features: StepsByKind) -> bytes:
    rows = ((recording, *each) for each in feature_values(load_streams(streams), spans, features))
    return _table(rows)


def _table(rows: Iterable[tuple[str, float, str, float]]) -> bytes:
    table = typed_frame(rows, recording="str", start_s="float64", feature="str", value="float64")
    return to_parquet(table)
