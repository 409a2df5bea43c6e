"""The recipe's features of every segment, a row for each value."""

from pathlib import Path

from harflow.core.settings import StepsByKind, for_streams
from harflow.method.features import feature_values
from harflow.signals.spans import Span
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.stages import EXTRACTED, SEGMENTS
from harflow.tasks.runtime.streamfiles import load_streams, stream_file
from harflow.tasks.runtime.tables import concatenate, frame_of, read_frame, to_parquet
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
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
    work.write(EXTRACTED, to_parquet(concatenate(work.compute(jobs))))


def _extract(recording: str, streams: Path, spans: list[Span], features: StepsByKind) -> bytes:
    rows = ((recording, *each) for each in feature_values(load_streams(streams), spans, features))
    table = frame_of(rows, recording="str", start_s="float64", feature="str", value="float64")
    return to_parquet(table)
