"""The recipe's features of every segment, a row for each value."""

from pathlib import Path
from typing import Any

from harflow.core.notes import listening
from harflow.core.settings import StepsByKind, for_streams
from harflow.core.steps import bind
from harflow.features.naming import named_features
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
            spans.to_dict("records"),
            for_streams(work.settings.extract, spans["stream"].dropna()),
        )
        for recording, spans in read_frame(work.path(SEGMENTS)).groupby("recording")
    ]
    work.write(EXTRACTED, to_parquet(concatenate(work.compute(jobs))))


def _extract(
    recording: str, streams: Path, spans: list[dict[str, Any]], features: StepsByKind
) -> bytes:
    rows = []
    for stream in load_streams(streams):
        steps = bind("extract", features.get(stream.kind, {}), f"extract.{stream.kind}")
        with listening(stream.name):
            for span in (span for span in spans if span["stream"] == stream.name):
                named = named_features(stream, span["from_s"], span["to_s"], span["bounded"], steps)
                rows += [(recording, span["start_s"], *pair) for pair in named.items()]
    table = frame_of(rows, recording="str", start_s="float64", feature="str", value="float64")
    return to_parquet(table)
