"""The activity in each clip, and windows or events over each annotated recording."""

from pathlib import Path

import pandas as pd

from harflow.core.settings import StepsByKind, Windows, for_streams
from harflow.method.segments import spans_of
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import SEGMENTS
from harflow.tasks.runtime.streamfiles import load_streams, stream_file
from harflow.tasks.runtime.tables import concatenate, frame_of, to_parquet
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
    if not work.settings.extract:  # Frames need no segments.
        work.write(SEGMENTS, to_parquet(frame_of([], **_COLUMNS)))
        return
    jobs = [
        Job(
            row.recording,
            _segment,
            row.recording,
            work.path(stream_file("denoise", row.recording)),
            row.end_s,
            for_streams(work.settings.segment, row.streams),
            work.settings.windows if pd.isna(row.label) else None,
        )
        for row in work.recordings().itertuples()
    ]
    work.write(SEGMENTS, to_parquet(concatenate(work.compute(jobs))))


def _segment(
    recording: str, streams: Path, end_s: float, segmenters: StepsByKind, windows: Windows | None
) -> bytes:
    spans = spans_of(load_streams(streams), end_s, segmenters, windows)
    return to_parquet(frame_of(((recording, *span) for span in spans), **_COLUMNS))
