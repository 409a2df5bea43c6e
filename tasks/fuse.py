"""The tables to learn from: a row for each segment, frame or candidate, with its features."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from harflow.core.errors import InputError
from harflow.core.streams import stream_of
from harflow.core.warnings import warn
from harflow.pipeline import look_ahead
from harflow.pipeline.tables import add_labels, prediction_rows
from harflow.workspace.cache import Job, Writer
from harflow.workspace.fused_tables import split_table
from harflow.workspace.outputs import Extracted, Fused, Ingested, Segmented, part_file, part_files
from harflow.workspace.parquet import (
    batched,
    open_parquet,
    read_arrow,
    read_batches,
    read_frame,
    read_metadata,
    to_parquet,
    write_parquet,
)
from harflow.workspace.runner import StageContext, stage


class _Survey(NamedTuple):
    """Each recording's file, the labelled rows of them all, and each file's features."""

    files: dict[str, Path]
    rows: pd.DataFrame
    features: list[dict[str, pa.Field]]


@stage
def fuse(
    context: StageContext, ingested: Ingested, segmented: Segmented, extracted: Extracted
) -> Fused:
    output = Fused(context.root)
    if not any(map(part_files, [extracted.features, extracted.frames, extracted.candidates])):
        raise InputError("The recipe names no features. Add some under extract or frames.")
    if part_files(extracted.features):
        labels = ingested.recordings, ingested.annotations
        job = Job("", _fuse_segments, *labels, segmented.segments, extracted.features)
        content = context.compute_one(job)
        table, metadata = read_arrow(content), read_metadata(content)
        parts = split_table(table, read_frame(ingested.recordings), **metadata)
        context.write_parts(output.features, parts)
    if part_files(extracted.frames):
        frames = _survey(extracted.frames, ingested)
        present = [set(map(stream_of, fields)) for fields in frames.features]
        streams = _check_learnable(present, frames.rows)
        jobs = _join_jobs(frames, streams=streams, look_ahead_s=look_ahead.FRAMES_S)
        context.compute_parts(output.frames, jobs)
    if part_files(extracted.candidates):
        candidates = _survey(extracted.candidates, ingested)
        context.compute_parts(output.candidates, _join_jobs(candidates))
    return output


def _fuse_segments(recordings: Path, annotations: Path, segments: Path, extracted: Path) -> bytes:
    batches = (values.to_pandas().dropna() for values in batched(part_files(extracted)))
    features = pd.concat(
        values.pivot(index=["recording", "start_s"], columns="feature", values="value")
        for values in batches
    ).sort_index(axis=1)
    times = prediction_rows(read_frame(segments))
    rows = add_labels(times, read_frame(recordings), read_frame(annotations))
    has_feature = features.notna().groupby("recording").any()
    present = [set(map(stream_of, row.index[row])) for _, row in has_feature.iterrows()]
    streams = _check_learnable(present, rows)
    table = rows.join(features, on=["recording", "start_s"])
    look_ahead_s = read_metadata(segments).get("look_ahead_s", 0)
    return to_parquet(table, streams=streams, look_ahead_s=look_ahead_s)


def _survey(folder: Path, ingested: Ingested) -> _Survey:
    """Read all columns but the features."""
    recordings = read_frame(ingested.recordings)
    files = {name: part_file(folder, name) for name in recordings["recording"]}
    files = {name: path for name, path in files.items() if path.exists()}
    times, features = [], []
    for path in files.values():
        with open_parquet(path) as file:
            fields = {field.name: field for field in file.schema_arrow if "." in field.name}
            time_columns = [name for name in file.schema_arrow.names if name not in fields]
            times.append(file.read(time_columns, use_threads=False))
        features.append(fields)
    unlabelled = pa.concat_tables(times).to_pandas()
    rows = add_labels(unlabelled, recordings, read_frame(ingested.annotations))
    return _Survey(files, rows, features)


def _join_jobs(survey: _Survey, **metadata: Any) -> list[Job]:
    """Every part gets the columns of all, so that the folder opens as one table."""
    fields = {
        name: field
        for fields in survey.features
        for name, field in fields.items()
        if field.type != pa.null()
    }
    no_features = to_parquet(pa.schema([fields[name] for name in sorted(fields)]).empty_table())
    rows = pa.Table.from_pandas(survey.rows, preserve_index=False).combine_chunks()
    return [
        Job(
            name, _join, to_parquet(rows.take(positions)), survey.files[name], no_features, metadata
        )
        for name, positions in survey.rows.groupby("recording").indices.items()
    ]


def _join(rows: bytes, features: Path, no_features: bytes, metadata: dict[str, Any]) -> Writer:
    """Write a recording's rows beside its features, which go from file to file, some at a time."""
    labelled, feature_schema = read_arrow(rows), read_arrow(no_features).schema
    schema = pa.schema([*labelled.schema, *feature_schema])

    def parts() -> Iterator[pa.Table]:
        first_row = 0
        for batch in read_batches(features):
            columns = labelled.slice(first_row, len(batch)).columns
            columns += [
                batch[name] if name in batch.schema.names else pa.nulls(len(batch))
                for name in feature_schema.names
            ]
            yield pa.table(columns, schema.names).cast(schema)
            first_row += len(batch)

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
            "to tell apart. Add another activity to manifest.csv or annotations.csv. For falls "
            "together with recordings that are marked no_falls, use --recipe falls."
        )
    return streams
