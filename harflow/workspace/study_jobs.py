"""The jobs of the studies that fit a fold's model once, and then try it in several ways."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd

from harflow.core.settings import Preprocessing
from harflow.core.streams import sensor_of
from harflow.evaluation.disturbances import Disturbance, disturbances
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.protocols import Fold
from harflow.evaluation.studies import UNDISTURBED
from harflow.models.alarm import AlarmClassifier
from harflow.models.fitting import shares_work_between_folds
from harflow.models.sequence.fold_cache import FoldCache
from harflow.pipeline.adaptation import try_adapting
from harflow.pipeline.channels import ChannelSpec, as_usual
from harflow.pipeline.folds import fit_fold, predict_with
from harflow.pipeline.preprocessing import feature_table
from harflow.pipeline.tables import add_labels
from harflow.pipeline.training import TrainingSpec
from harflow.workspace.cache import Job
from harflow.workspace.fused_tables import read_table
from harflow.workspace.parquet import to_parquet
from harflow.workspace.stream_files import load_streams
from harflow.workspace.training_jobs import TruthFiles

_JOBS_THAT_SHARE_WORK = 4
_SCORED_COLUMNS = [
    *("model", "fold", "subject", "start_s", "end_s", "label", "predicted"),
    *("unfamiliar", "examples"),
]


class FittedFold(NamedTuple):
    """The headline as a fold fitted it, the table of all rows, and the truth of those to test."""

    spec: TrainingSpec
    classifier: AlarmClassifier
    table: pd.DataFrame
    test: GroundTruth


class Captures(NamedTuple):
    """Each recording's streams as they were read, and how to make the model's rows of them."""

    files: Mapping[str, Path]
    channels: Mapping[str, ChannelSpec]
    settings: Preprocessing


Trial = Callable[..., Iterator[pd.DataFrame]]


def trial_jobs(
    trial: Trial,
    arguments: Sequence[Any],
    spec: TrainingSpec,
    table: Path,
    truth: TruthFiles,
    folds: Sequence[Fold],
) -> list[Job]:
    """Make the jobs that call `trial` with each `FittedFold` and the `arguments`."""
    n_jobs = _JOBS_THAT_SHARE_WORK if shares_work_between_folds(spec.model) else len(folds)
    name = trial.__name__
    return [
        Job(f"{name} {first + 1}", _run, name, arguments, spec, table, truth, folds[first::n_jobs])
        for first in range(min(n_jobs, len(folds)))
    ]


def adaptation(fold: FittedFold, column: str, counts: Sequence[int]) -> Iterator[pd.DataFrame]:
    """`column` says whether to adapt to each subject or to each environment."""
    for _, recordings in fold.test.recordings.groupby(column)["recording"]:
        test = fold.test.only(recordings)
        yield from try_adapting(fold.spec, fold.classifier, fold.table, test, counts)


def robustness(fold: FittedFold, captures: Captures) -> Iterator[pd.DataFrame]:
    """Yield predictions whose `fold` is the title of what was done to the recordings."""
    spec, classifiers = fold.spec, {fold.spec.model.name: fold.classifier}
    for name in fold.test.recordings["recording"]:
        test = fold.test.only([name])
        rows = fold.table[fold.table["recording"] == name]
        for title, table in _disturbed_tables(spec, rows, test, captures):
            yield predict_with(spec, classifiers, table, test, title).predictions


def _run(
    trial: str,
    arguments: Sequence[Any],
    spec: TrainingSpec,
    table_file: Path,
    truth_files: TruthFiles,
    folds: Sequence[Fold],
) -> bytes:
    table, truth, cache = read_table(table_file), truth_files.read(spec), FoldCache()
    trials: dict[str, Trial] = {"adaptation": adaptation, "robustness": robustness}
    parts = []
    for fold in folds:
        classifier = next(iter(fit_fold(spec, table, truth, fold, cache).values()))
        for rows in trials[trial](
            FittedFold(spec, classifier, table, truth.only(fold.test)), *arguments
        ):
            parts.append(rows.dropna(subset="label").filter(_SCORED_COLUMNS))
    return to_parquet(pd.concat(parts) if parts else pd.DataFrame())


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
    streams = list(as_usual(load_streams(captures.files[name], lazy=True), captures.channels))
    if not streams:
        return None
    streams = disturb(streams, np.random.default_rng([spec.seed, crc32(name.encode())]))
    reads = spec.model.settings.reads
    rows = feature_table(name, streams, captures.settings, reads, test.by_time)
    return add_labels(rows, test.recordings, test.annotations)
