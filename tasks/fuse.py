"""The tables to learn from: a row for each segment, frame or candidate, with its features."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from harflow.core.errors import InputError
from harflow.core.streams import stream_of
from harflow.core.warnings import warn
from harflow.pipeline import look_ahead
from harflow.pipeline.tables import add_labels, prediction_rows
from harflow.workspace.cache import Job, Writer
from harflow.workspace.outputs import Extracted, Fused, Ingested, Segmented
from harflow.workspace.parquet import (
    batched,
    open_parquet,
    read_frame,
    read_metadata,
    row_groups,
    to_parquet,
    write_parquet,
)
from harflow.workspace.runner import StageContext, stage


@stage
def fuse(
    context: StageContext, ingested: Ingested, segmented: Segmented, extracted: Extracted
) -> Fused:
    output = Fused(context.root)
    labels = ingested.recordings, ingested.annotations
    names = read_frame(ingested.recordings)["recording"]
    frames = list(map(extracted.frames, names))
    candidates = [file for file in map(extracted.candidates, names) if file.exists()]
    jobs = {}
    if extracted.features.exists():
        job = Job("", _fuse_segments, *labels, segmented.segments, extracted.features)
        jobs[output.features] = job
    if frames[0].exists():
        jobs[output.frames] = Job("", _fuse_frames, *labels, frames)
    if candidates:
        jobs[output.candidates] = Job("", _fuse_candidates, *labels, candidates)
    if not jobs:
        raise InputError("The recipe names no features. Add some under extract or frames.")
    context.compute_files(list(jobs.values()), jobs)
    return output


def _fuse_segments(recordings: Path, annotations: Path, segments: Path, extracted: Path) -> bytes:
    features = pd.concat(
        values.dropna().pivot(index=["recording", "start_s"], columns="feature", values="value")
        for values in row_groups(extracted)
    ).sort_index(axis=1)
    times = prediction_rows(read_frame(segments))
    rows = add_labels(times, read_frame(recordings), read_frame(annotations))
    has_feature = features.notna().groupby("recording").any()
    present = [set(map(stream_of, row.index[row])) for _, row in has_feature.iterrows()]
    streams = _check_learnable(present, rows)
    table = rows.join(features, on=["recording", "start_s"])
    look_ahead_s = read_metadata(segments).get("look_ahead_s", 0)
    return to_parquet(table, streams=streams, look_ahead_s=look_ahead_s)


def _fuse_frames(recordings: Path, annotations: Path, frames: list[Path]) -> Writer:
    times, features = _survey(frames)
    rows = add_labels(times, read_frame(recordings), read_frame(annotations))
    streams = _check_learnable([set(map(stream_of, fields)) for fields in features], rows)
    return _joined(rows, frames, features, streams=streams, look_ahead_s=look_ahead.FRAMES_S)


def _fuse_candidates(recordings: Path, annotations: Path, candidates: list[Path]) -> Writer:
    times, features = _survey(candidates)
    rows = add_labels(times, read_frame(recordings), read_frame(annotations))
    return _joined(rows, candidates, features)


def _survey(sources: list[Path]) -> tuple[pd.DataFrame, list[dict[str, pa.Field]]]:
    """Read all columns but the features, and list each file's features."""
    times, features = [], []
    for source in sources:
        with open_parquet(source) as file:
            fields = {field.name: field for field in file.schema_arrow if "." in field.name}
            time_columns = [name for name in file.schema_arrow.names if name not in fields]
            times.append(file.read(time_columns, use_threads=False))
        features.append(fields)
    return pa.concat_tables(times).to_pandas(), features


def _joined(
    rows: pd.DataFrame, sources: list[Path], features: list[dict[str, pa.Field]], **metadata: Any
) -> Writer:
    """Write the rows beside their features, which go from file to file, a few at a time."""
    fields = {
        name: field
        for found in features
        for name, field in found.items()
        if field.type != pa.null()
    }
    labelled = pa.Table.from_pandas(rows, preserve_index=False)
    schema = pa.schema([*labelled.schema, *(fields[name] for name in sorted(fields))])

    def parts() -> Iterator[pa.Table]:
        first_row = 0
        for part in batched(sources):
            columns = labelled.slice(first_row, len(part)).columns
            columns += [
                part[name] if name in part.column_names else pa.nulls(len(part))
                for name in sorted(fields)
            ]
            yield pa.table(columns, schema.names).cast(schema)
            first_row += len(part)

    return lambda file: write_parquet(file, schema, parts(), **metadata)


def _check_learnable(present: list[set[str]], rows: pd.DataFrame) -> list[str]:
    """Refuse a table without features or labels. `present` has each recording's streams.

    It returns the streams of all recordings.
    """
    streams = sorted(set().union(*present))
    if not streams:
        raise InputError(
            "No recording has any features. The warnings above say which streams were left out; "
            "otherwise check extract in params.yaml."
        )
    n_incomplete = sum(0 < len(names) < len(streams) for names in present)
    if n_incomplete:
        warn(f"a stream is missing from {n_incomplete} of the recordings")
    if rows["label"].nunique() < 2:
        raise InputError(
            "The readable recordings have fewer than two labels between them, so there is nothing "
            "to tell apart. Add another activity to manifest.csv or annotations.csv. "
            "For falls amid hours that are marked no_falls, use --recipe falls."
        )
    return streams
