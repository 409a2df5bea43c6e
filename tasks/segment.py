"""The activity in each clip, and windows over each annotated recording."""

from pathlib import Path

import pandas as pd

from harflow.core.notes import listening
from harflow.core.settings import StepsByKind, Windows, for_streams
from harflow.core.steps import bind
from harflow.signals.spans import Span, clip_span, window_spans
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import SEGMENTS
from harflow.tasks.runtime.streamfiles import load_streams, stream_file
from harflow.tasks.runtime.tables import concatenate, frame_of, read_metadata, to_parquet
from harflow.tasks.runtime.work import Work

_COLUMNS = {
    "recording": "str",
    "start_s": "float64",
    "end_s": "float64",
    "stream": "str",
    "from_s": "float64",
    "to_s": "float64",
    "bounded": "bool",
}


def run(work: Work) -> None:
    jobs = []
    for row in work.recordings().itertuples():
        given = row.recording, work.path(stream_file("denoise", row.recording)), row.end_s
        if pd.isna(row.label):
            jobs.append(Job(row.recording, _windows, *given, work.settings.windows))
        else:
            segmenters = for_streams(work.settings.segment, row.streams)
            jobs.append(Job(row.recording, _clip, *given, segmenters))
    work.write(SEGMENTS, to_parquet(concatenate(work.compute(jobs))))


def _clip(recording: str, streams: Path, end_s: float, segmenters: StepsByKind) -> bytes:
    spans = []
    for stream in load_streams(streams):
        steps = bind("segment", segmenters.get(stream.kind, {}), f"segment.{stream.kind}")
        with listening(stream.name):
            spans.append(clip_span(stream, next(iter(steps.values()), None), end_s))
    # A recording with no usable stream keeps a row, so that it is scored all the same.
    return _dump(recording, spans or [Span(0.0, end_s, None, 0.0, end_s, bounded=False)])


def _windows(recording: str, streams: Path, end_s: float, windows: Windows) -> bytes:
    names = list(read_metadata(streams)["streams"]) or [None]
    return _dump(recording, list(window_spans(names, windows, end_s)))


def _dump(recording: str, spans: list[Span]) -> bytes:
    rows = ((recording, *span) for span in spans)
    return to_parquet(frame_of(rows, **_COLUMNS))
