"""The recipe's features: a row for each value of a segment, for each frame, or each candidate."""

from pathlib import Path

import pandas as pd

from harflow.core.settings import (
    CandidateSettings,
    FrameSettings,
    Preprocessing,
    StepsByKind,
    steps_for_streams,
)
from harflow.core.streams import Stream, kind_of
from harflow.core.tables import typed_frame
from harflow.pipeline.candidates import candidate_table
from harflow.pipeline.channels import ChannelSpec, as_usual, channel_specs
from harflow.pipeline.features import feature_values
from harflow.pipeline.frames import frame_features
from harflow.signals.chain import denoise_streams
from harflow.signals.spans import Span
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Denoised, Extracted, Ingested, Segmented
from harflow.workspace.parquet import read_frame, to_parquet
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.stream_files import load_streams


@stage
def extract(
    context: StageContext, ingested: Ingested, denoised: Denoised, segmented: Segmented
) -> Extracted:
    output = Extracted(context.root)
    settings = context.settings
    if settings.extract:
        jobs = _segment_jobs(read_frame(segmented.segments), denoised, settings.extract)
        context.compute_parts(output.features, jobs)
    if settings.frames.features:
        jobs = _frame_jobs(read_frame(ingested.recordings), denoised, settings)
        context.compute_parts(output.frames, jobs)
    context.compute_parts(output.candidates, _candidate_jobs(ingested, denoised, settings))
    return output


def _segment_jobs(segments: pd.DataFrame, denoised: Denoised, features: StepsByKind) -> list[Job]:
    return [
        Job(
            recording,
            _extract_segments,
            recording,
            denoised.streams(recording),
            list(map(Span._make, spans[list(Span._fields)].itertuples(index=False))),
            steps_for_streams(features, spans["stream"].dropna()),
        )
        for recording, spans in segments.groupby("recording")
    ]


def _frame_jobs(recordings: pd.DataFrame, denoised: Denoised, settings: Preprocessing) -> list[Job]:
    frames = settings.frames.for_dataset(has_annotations=recordings["label"].isna().any())
    return [
        Job(
            row.recording,
            _extract_frames,
            row.recording,
            denoised.streams(row.recording),
            row.end_s,
            frames,
            pd.isna(row.label),
            settings.trims_rest,
        )
        for row in recordings.itertuples()
    ]


def _candidate_jobs(ingested: Ingested, denoised: Denoised, settings: Preprocessing) -> list[Job]:
    """A stream is taken as it was captured if the candidates have other steps for its kind."""
    kinds = settings.candidate_denoising()
    other_steps = {kind: steps for kind, steps in kinds.items() if steps != settings.denoise[kind]}
    candidates = settings.candidates.model_copy(update={"denoise": other_steps})
    tables = read_frame(ingested.recordings), read_frame(ingested.profiles)
    jobs = []
    for recording, channels in channel_specs(*tables, settings).items():
        watched = {name: spec for name, spec in channels.items() if kind_of(name) in kinds}
        if watched:
            files = ingested.streams(recording), denoised.streams(recording)
            jobs.append(Job(recording, _extract_candidates, recording, *files, watched, candidates))
    return jobs


def _extract_segments(
    recording: str, streams: Path, spans: list[Span], features: StepsByKind
) -> bytes:
    values = feature_values(load_streams(streams), spans, features)
    rows = ((recording, *value) for value in values)
    table = typed_frame(rows, recording="str", start_s="float64", feature="str", value="float64")
    return to_parquet(table)


def _extract_frames(
    recording: str,
    streams: Path,
    end_s: float,
    settings: FrameSettings,
    continuous: bool,
    trims_rest: bool,
) -> bytes:
    rows = frame_features(recording, load_streams(streams), end_s, settings, continuous, trims_rest)
    return to_parquet(rows)


def _extract_candidates(
    recording: str,
    captured: Path,
    denoised: Path,
    channels: dict[str, ChannelSpec],
    settings: CandidateSettings,
) -> bytes:
    as_captured = {name for name in channels if kind_of(name) in settings.denoise}
    streams = as_usual(_load_named(captured, as_captured), channels)
    curves = list(denoise_streams(streams, settings.denoise))
    curves += _load_named(denoised, set(channels) - as_captured, lazy=False)
    return to_parquet(candidate_table(recording, curves, settings.trigger))


def _load_named(file: Path, names: set[str], lazy: bool = True) -> list[Stream]:
    streams = load_streams(file, lazy) if names else []
    return [stream for stream in streams if stream.name in names]
