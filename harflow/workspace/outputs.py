"""What each stage returns: where its files are. These values are the edges of the flow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any, ClassVar, Literal, overload

from harflow.core.settings import RowKind

PROVISIONAL = "A capture failed to read, or changed while it was read"

PART_PATTERN = f"*-{'[0-9a-f]' * 10}.parquet"
_UNFINISHED = f".{'[0-9a-f]' * 32}.partial"


class OutputFile:
    """A stage's file: a `Path` on an output, and the name within a workspace on its class."""

    def __init__(self, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, output: None, owner: Any) -> str: ...
    @overload
    def __get__(self, output: "StageOutput", owner: Any) -> Path: ...
    def __get__(self, output: "StageOutput | None", owner: Any) -> str | Path:
        return self.name if output is None else output.root / self.name


@dataclass(frozen=True)
class StageSummary:
    """The names of the jobs that a stage computed, how many the cache had, and its warnings.

    Outputs are provisional if a file failed to read, or changed as it was read.
    """

    computed: tuple[str, ...] = ()
    n_cached: int = 0
    warnings: tuple[str, ...] = ()
    seconds: float = 0
    is_provisional: bool = False

    def __str__(self) -> str:
        return f"{len(self.computed)} computed, {self.n_cached} cached"

    def as_cached(self) -> "StageSummary":
        """What the stage would report if it ran again."""
        return StageSummary((), len(self.computed) + self.n_cached, self.warnings)


@dataclass(frozen=True)
class StageOutput:
    """`task` is the stage's name, and `root` is the workspace's folder."""

    task: ClassVar[str]
    root: Path
    summary: StageSummary = field(default_factory=StageSummary)

    def __post_init__(self) -> None:
        # Prefect draws an edge wherever a part of a result turns up again, so share none.
        object.__setattr__(self, "root", Path(self.root))


class Ingested(StageOutput):
    task = "ingest"
    recordings = OutputFile("data/ingest/recordings.parquet")
    annotations = OutputFile("data/ingest/annotations.parquet")
    rejected = OutputFile("data/ingest/rejected.parquet")
    profiles = OutputFile("data/ingest/profiles.parquet")
    files = OutputFile("data/ingest/files.parquet")
    rejected_csv = OutputFile("reports/rejected.csv")
    all_streams = OutputFile("data/ingest/streams")

    def streams(self, recording: str) -> Path:
        return part_file(self.all_streams, recording)


class Denoised(StageOutput):
    task = "denoise"
    all_streams = OutputFile("data/denoise/streams")

    def streams(self, recording: str) -> Path:
        return part_file(self.all_streams, recording)


class Segmented(StageOutput):
    task = "segment"
    segments = OutputFile("data/segment/segments.parquet")


class Extracted(StageOutput):
    task = "extract"
    features = OutputFile("data/extract/features.parquet")
    frames = OutputFile("data/extract/frames")
    candidates = OutputFile("data/extract/candidates")


class Fused(StageOutput):
    task = "fuse"
    features = OutputFile("data/fuse/features.parquet")
    frames = OutputFile("data/fuse/frames.parquet")
    candidates = OutputFile("data/fuse/candidates.parquet")

    def table(self, row_kind: RowKind) -> Path:
        tables = {"windows": self.features, "frames": self.frames, "candidates": self.candidates}
        return tables[row_kind]


class Trained(StageOutput):
    task = "train"
    folder = OutputFile("data/train")
    estimator = OutputFile("data/train/model.skops")
    card = OutputFile("data/train/card.json")


class Evaluated(StageOutput):
    task = "evaluate"
    predictions = OutputFile("data/evaluate/predictions.parquet")
    alarms = OutputFile("data/evaluate/alarms.parquet")
    scores = OutputFile("data/evaluate/scores.json")
    metrics = OutputFile("reports/metrics.json")
    plots = OutputFile("reports/plots")


class Studied(StageOutput):
    task = "study"
    studies = OutputFile("data/study/studies.json")

    def features(self, rate_hz: float) -> Path:
        return self.root / f"data/study/features_{rate_hz:g}_hz.parquet"


@dataclass(frozen=True)
class Published(StageOutput):
    """`run_id` is that of the MLflow run."""

    run_id: str = ""

    task = "publish"
    report = OutputFile("reports/index.html")
    mislabelled = OutputFile("reports/mislabelled.csv")


class ScoreFiles:
    """What `harflow score` writes, in a folder for each data set under `parent`."""

    parent = "reports/scores"
    report = "index.html"
    mislabelled = "mislabelled.csv"
    recordings = "recordings.parquet"
    annotations = "annotations.parquet"
    metrics = "metrics.json"
    scores = "scores.json"
    predictions = "predictions.parquet"
    alarms = "alarms.parquet"
    rejected_csv = "rejected.csv"


class PaperFiles:
    """What `harflow reproduce` writes."""

    page = "reports/paper.html"
    figures = "reports/paper.json"


@dataclass(frozen=True)
class Checked:
    """What the checks found wrong with the data."""

    task: ClassVar[str] = "check"
    summary: StageSummary

    @property
    def findings(self) -> tuple[str, ...]:
        return self.summary.warnings


@dataclass(frozen=True)
class Promoted:
    """`message` tells what became of the run's model, and `rerun_message` what a rerun would.

    There is no `outcome` if the model had been decided on before.
    """

    run_id: str
    message: str
    rerun_message: str
    outcome: Literal["promoted", "refused"] | None = None


def part_file(folder: Path, name: str) -> Path:
    """The file of one recording or subject, named as any file system allows, and as no other is.

    pandas skips a part whose name starts with an underscore.
    """
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:80].lstrip("_") or "part"
    return folder / f"{readable}{part_suffix(name)}"


def part_suffix(name: str) -> str:
    return f"-{sha256(name.encode()).hexdigest()[:10]}.parquet"


def part_files(table: Path) -> list[Path]:
    """List the files of a table. There are none if it is absent."""
    return [table] if table.is_file() else sorted(table.glob(PART_PATTERN))


def varying_files(root: Path, output: str) -> Iterator[Path]:
    """Find the files of harflow's in an output that one run writes and another may not."""
    tables = (
        *(Ingested.all_streams, Denoised.all_streams),
        *(Extracted.features, Extracted.frames, Extracted.candidates),
        *(Fused.features, Fused.frames, Fused.candidates),
        *("data/study/features_[0-9]*_hz.parquet", f"{Evaluated.plots}/alarms.json"),
    )
    for pattern in tables:
        if pattern.startswith(f"{output}/"):
            yield from (file for table in root.glob(pattern) for file in part_files(table))
    yield from (root / output).rglob(_UNFINISHED)
