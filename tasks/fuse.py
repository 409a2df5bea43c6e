"""The tables to learn from: a row for each segment or frame, with features grouped by stream."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from harflow.core.errors import InputError
from harflow.core.streams import stream_of
from harflow.core.warnings import warn
from harflow.pipeline.tables import labelled, prediction_rows
from harflow.workspace import stages
from harflow.workspace.cache import Job, Writer
from harflow.workspace.parquet import (
    batched,
    open_parquet,
    read_frame,
    row_groups,
    to_parquet,
    write_parquet,
)
from harflow.workspace.runner import StageContext
from harflow.workspace.stream_files import stream_file


def run(work: StageContext) -> None:
    whose = work.path(stages.RECORDINGS), work.path(stages.ANNOTATIONS)
    values = work.path(stages.EXTRACTED)
    frames = [
        work.path(stream_file("extract", name, "frames")) for name in work.recordings()["recording"]
    ]
    jobs = {}
    if values.exists():
        jobs[stages.FUSED] = Job("", _fuse_segments, *whose, work.path(stages.SEGMENTS), values)
    if frames[0].exists():
        jobs[stages.FUSED_FRAMES] = Job("", _fuse_frames, *whose, frames)
    if not list(work.compute_files(list(jobs.values()), jobs)):
        raise InputError("The recipe names no features. Add some under extract or frames.")


def _fuse_segments(recordings: Path, annotations: Path, segments: Path, extracted: Path) -> bytes:
    features = pd.concat(
        values.dropna().pivot(index=["recording", "start_s"], columns="feature", values="value")
        for values in row_groups(extracted)
    ).sort_index(axis=1)
    rows = labelled(
        prediction_rows(read_frame(segments)), read_frame(recordings), read_frame(annotations)
    )
    present = features.notna().groupby("recording").any()
    streams = _check([set(map(stream_of, row.index[row])) for _, row in present.iterrows()], rows)
    return to_parquet(rows.join(features, on=["recording", "start_s"]), streams=streams)


def _fuse_frames(recordings: Path, annotations: Path, frames: list[Path]) -> Writer:
    """Their features go from file to file, a few recordings at a time."""
    fields: dict[str, pa.Field] = {}
    present, tiles = [], []
    for source in frames:
        with open_parquet(source) as file:
            own = {field.name: field for field in file.schema_arrow if "." in field.name}
            times = [name for name in file.schema_arrow.names if name not in own]
            tiles.append(file.read(times, use_threads=False))
        fields |= {name: field for name, field in own.items() if field.type != pa.null()}
        present.append(set(map(stream_of, own)))
    rows = labelled(
        pa.concat_tables(tiles).to_pandas(), read_frame(recordings), read_frame(annotations)
    )
    streams, about = _check(present, rows), pa.Table.from_pandas(rows, preserve_index=False)
    schema = pa.schema([*about.schema, *(fields[name] for name in sorted(fields))])

    def parts() -> Iterator[pa.Table]:
        done = 0
        for part in batched(frames):
            whose = about.slice(done, len(part)).columns
            features = [
                part[name] if name in part.column_names else pa.nulls(len(part))
                for name in sorted(fields)
            ]
            yield pa.table([*whose, *features], schema.names).cast(schema)
            done += len(part)

    return lambda file: write_parquet(file, schema, parts(), streams=streams)


def _check(present: list[set[str]], rows: pd.DataFrame) -> list[str]:
    """All streams, from those that each recording has features of."""
    streams = sorted(set().union(*present))
    if not streams:
        raise InputError(
            "No recording has any features. The warnings above say which streams were left out; "
            "otherwise check extract in params.yaml."
        )
    if lacking := sum(0 < len(own) < len(streams) for own in present):
        warn(f"a stream is missing from {lacking} of the recordings")
    if rows["label"].nunique() < 2:
        raise InputError(
            "The readable recordings have fewer than two labels between them, so there is nothing "
            "to tell apart. Add another activity to manifest.csv or annotations.csv."
        )
    return streams
