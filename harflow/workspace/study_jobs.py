"""The jobs of the studies: features at a lower rate, and a fold's model tried in several ways."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self
from zlib import crc32

import numpy as np
import pandas as pd
import pyarrow as pa

from harflow.core.settings import Preprocessing, RowKind, Settings
from harflow.core.streams import sensor_of
from harflow.core.warnings import suppress_warnings
from harflow.evaluation.disturbances import Disturbance, disturbances
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.protocols import Fold
from harflow.evaluation.studies import UNDISTURBED, drop_samples
from harflow.models.alarm import AlarmClassifier
from harflow.models.fitting import shares_work_between_folds
from harflow.models.sequence.fold_cache import FoldCache
from harflow.pipeline.adaptation import try_adapting
from harflow.pipeline.channels import ChannelSpec, as_usual, channel_specs
from harflow.pipeline.folds import fit_fold, predict_with
from harflow.pipeline.preprocessing import feature_table
from harflow.pipeline.tables import add_labels
from harflow.pipeline.training import TrainingSpec
from harflow.workspace.cache import Job
from harflow.workspace.fused_tables import read_table, split_table
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.outputs import Ingested
from harflow.workspace.parquet import concatenate, read_frame, to_parquet
from harflow.workspace.stream_files import load_streams
from harflow.workspace.training_jobs import FoldResult, TruthFiles, fold_jobs

_JOBS_THAT_SHARE_WORK = 4
_SCORED_COLUMNS = [
    *("model", "fold", "subject", "start_s", "end_s", "label", "predicted"),
    *("unfamiliar", "examples"),
]


class FoldsToFit(NamedTuple):
    spec: TrainingSpec
    table: Path
    truth: TruthFiles
    folds: Sequence[Fold]

    def fitted(self) -> Iterator[tuple[AlarmClassifier, pd.DataFrame, GroundTruth]]:
        """Yield each fold's headline, the table of all rows, and the truth of those to test."""
        table, truth, cache = read_table(self.table), self.truth.read(self.spec), FoldCache()
        for fold in self.folds:
            classifiers = fit_fold(self.spec, table, truth, fold, cache)
            yield next(iter(classifiers.values())), table, truth.only(fold.test)


class Captures(NamedTuple):
    """Each recording's streams as they were read, and how to make the model's rows of them."""

    files: Mapping[str, Path]
    channels: Mapping[str, Mapping[str, ChannelSpec]]
    settings: Preprocessing

    @classmethod
    def of(cls, ingested: Ingested, settings: Settings, names: Iterable[str]) -> Self:
        recordings = read_frame(ingested.recordings)
        channels = channel_specs(recordings, read_frame(ingested.profiles), settings)
        files = {name: ingested.streams(name) for name in names}
        preprocessing = settings.preprocessing(has_annotations=recordings["label"].isna().any())
        return cls(files, {name: channels[name] for name in files}, preprocessing)


def captured_rate_hz(ingested: Ingested) -> float:
    """The median over the recordings of their fastest stream's rate."""
    return float(read_frame(ingested.profiles).groupby("recording")["rate_hz"].max().median())


def table_at_rate(
    runner: JobRunner, ingested: Ingested, reads: RowKind, rate_hz: float
) -> dict[str, bytes]:
    """Make the parts of the fused table again, from captures that have lost samples."""
    recordings = read_frame(ingested.recordings)
    files, channels, settings = Captures.of(
        ingested, runner.config.settings, recordings["recording"]
    )
    jobs = [
        Job(
            name,
            _rows_at_rate,
            name,
            files[name],
            channels[name],
            settings,
            reads,
            pd.isna(label),
            rate_hz,
        )
        for name, label in zip(files, recordings["label"], strict=True)
    ]
    rows = pd.concat(map(read_frame, runner.compute(jobs)), ignore_index=True)
    rows = add_labels(rows, recordings, read_frame(ingested.annotations))
    return split_table(pa.Table.from_pandas(rows, preserve_index=False), recordings)


def _rows_at_rate(
    recording: str,
    file: Path,
    channels: dict[str, ChannelSpec],
    settings: Preprocessing,
    reads: RowKind,
    continuous: bool,
    rate_hz: float,
) -> bytes:
    with suppress_warnings():
        captured = as_usual(load_streams(file, lazy=True), channels)
        streams = [drop_samples(stream, rate_hz) for stream in captured]
        if not streams:
            return to_parquet(pd.DataFrame())
        return to_parquet(feature_table(recording, streams, settings, reads, continuous))


def predict_folds(
    runner: JobRunner, ingested: Ingested, spec: TrainingSpec, table: Path, folds: Sequence[Fold]
) -> pd.DataFrame:
    """Return the model's labelled predictions for these folds."""
    jobs = fold_jobs(spec, table, TruthFiles.of(ingested), folds)
    # Their warnings would be about the study's thinner data, and not the user's.
    results = map(FoldResult.unpack, runner.compute(jobs, keep_warnings=False))
    rows = concatenate(result.predictions for result in results).to_pandas()
    return rows[(rows["model"] == rows["model"].iloc[0]) & rows["label"].notna()]


def trial_jobs(
    trial: Callable[..., bytes], arguments: Sequence[Any], all_folds: FoldsToFit
) -> list[Job]:
    """Make the jobs that each call `trial` with some of the folds, and the `arguments`."""
    folds = all_folds.folds
    n_jobs = (
        _JOBS_THAT_SHARE_WORK if shares_work_between_folds(all_folds.spec.model) else len(folds)
    )
    shares = [all_folds._replace(folds=folds[first::n_jobs]) for first in range(n_jobs)]
    return [
        Job(f"{trial.__name__} {number}", trial, share, *arguments)
        for number, share in enumerate(shares[: len(folds)], 1)
    ]


def adaptation(folds: FoldsToFit, column: str, counts: Sequence[int]) -> bytes:
    """`column` says whether to adapt to each subject or to each environment."""
    parts: list[pd.DataFrame] = []
    for classifier, table, test in folds.fitted():
        for _, recordings in test.recordings.groupby(column)["recording"]:
            trials = try_adapting(folds.spec, classifier, table, test.only(recordings), counts)
            parts += map(_to_score, trials)
    return to_parquet(pd.concat(parts) if parts else pd.DataFrame())


def robustness(folds: FoldsToFit, captures: Captures) -> bytes:
    """Return predictions whose `fold` is the title of what was done to the recordings."""
    spec, parts = folds.spec, []
    for classifier, table, test in folds.fitted():
        for name in test.recordings["recording"]:
            truth, rows = test.only([name]), table[table["recording"] == name]
            for title, disturbed in _disturbed_tables(spec, rows, truth, captures):
                held_out = predict_with(
                    spec, {spec.model.name: classifier}, disturbed, truth, title
                )
                parts.append(_to_score(held_out.predictions))
    return to_parquet(pd.concat(parts))


def _to_score(predictions: pd.DataFrame) -> pd.DataFrame:
    return predictions.dropna(subset="label").filter(_SCORED_COLUMNS)


def _disturbed_tables(
    spec: TrainingSpec, rows: pd.DataFrame, test: GroundTruth, captures: Captures
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield one recording's rows as they are, with each disturbance, and without each sensor."""
    yield UNDISTURBED, rows
    for title, disturb in disturbances(spec.model.streams).items():
        disturbed = _disturbed_rows(spec, disturb, test, captures)
        yield title, rows if disturbed is None else disturbed.reindex(columns=rows.columns)
    for sensor in spec.model.sensors if len(spec.model.sensors) > 1 else []:
        if spec.model.is_detector:
            others = rows[rows["stream"].map(sensor_of) != sensor]
        else:
            columns = [name for name in rows if name.startswith(f"{sensor}.")]
            others = rows.assign(**dict.fromkeys(columns, np.nan))
        yield f"without {sensor}", others


def _disturbed_rows(
    spec: TrainingSpec, disturb: Disturbance, test: GroundTruth, captures: Captures
) -> pd.DataFrame | None:
    """There are none if no stream of the recording has the usual channels."""
    (name,) = test.recordings["recording"]
    streams = list(as_usual(load_streams(captures.files[name], lazy=True), captures.channels[name]))
    if not streams:
        return None
    streams = disturb(streams, np.random.default_rng([spec.seed, crc32(name.encode())]))
    reads = spec.model.settings.reads
    rows = feature_table(name, streams, captures.settings, reads, test.by_time)
    return add_labels(rows, test.recordings, test.annotations)
