"""The tables that describe a data set's recordings, their annotations and their files."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from harflow.captures.manifest import Recording
from harflow.captures.recording import values_digest
from harflow.core.streams import Stream
from harflow.core.tables import typed_frame
from harflow.core.warnings import collect_warnings, warn

_RECORDING_COLUMNS = {
    **dict.fromkeys(["recording", "subject", "label", "environment", "dataset"], "str"),
    **{"simulated": "bool", "no_falls": "boolean", "end_s": "float64", "recorded_s": "float64"},
    **dict.fromkeys(["streams", "stream_digests"], "object"),
}


class StreamSummary(NamedTuple):
    """`recorded_s` leaves out the stream's gaps, and `digest` is of its values."""

    name: str
    end_s: float
    recorded_s: float
    digest: str


def summarise_stream(stream: Stream) -> StreamSummary:
    runs_s = (stream.time_s[run] for run in stream.runs())
    recorded_s = sum(time_s[-1] - time_s[0] + 1 / stream.rate_hz for time_s in runs_s)
    return StreamSummary(stream.name, stream.end_s, float(recorded_s), values_digest([stream]))


def recordings_table(read: Iterable[tuple[Recording, Sequence[StreamSummary]]]) -> pd.DataFrame:
    return typed_frame((_row(*pair) for pair in read), **_RECORDING_COLUMNS)


def annotations_table(recordings: Iterable[Recording]) -> pd.DataFrame:
    rows = ((item.name, *annotation) for item in recordings for annotation in item.annotations)
    return typed_frame(rows, recording="str", start_s="float64", end_s="float64", label="str")


def files_table(recordings: Iterable[Recording]) -> pd.DataFrame:
    rows = ((item.name, file.name, item.subject) for item in recordings for file in item.sources)
    return typed_frame(rows, recording="str", path="str", subject="str")


def _row(recording: Recording, streams: Sequence[StreamSummary]) -> tuple[object, ...]:
    end_s = round(max(stream.end_s for stream in streams), 6)
    recording.check_annotations(end_s)
    with collect_warnings(recording.name):
        n_late = sum(annotation.end_s > end_s + 1 for annotation in recording.annotations)
        warn(
            "annotations run past the end of their recording; check that their times are in "
            "seconds",
            n_late,
        )
    return (
        recording.name,
        recording.subject,
        recording.label or None,
        recording.environment or None,
        recording.dataset or None,
        recording.simulated,
        recording.no_falls,
        end_s,
        round(max(stream.recorded_s for stream in streams), 6),
        [stream.name for stream in streams],
        [stream.digest for stream in streams],
    )
