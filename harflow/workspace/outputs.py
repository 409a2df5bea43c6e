"""What each stage returns: where its files are. These values are the edges of the flow."""

import re
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any, ClassVar, overload

from harflow.core.settings import RowKind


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
    """The names of the jobs that a stage computed, how many the cache had, and its warnings."""

    computed: tuple[str, ...] = ()
    n_cached: int = 0
    warnings: tuple[str, ...] = ()
    seconds: float = 0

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

    def streams(self, recording: str) -> Path:
        return self.root / "data/ingest/streams" / _file_name(recording)


class Denoised(StageOutput):
    task = "denoise"

    def streams(self, recording: str) -> Path:
        return self.root / "data/denoise/streams" / _file_name(recording)


class Segmented(StageOutput):
    task = "segment"
    segments = OutputFile("data/segment/segments.parquet")


class Extracted(StageOutput):
    task = "extract"
    features = OutputFile("data/extract/features.parquet")

    def frames(self, recording: str) -> Path:
        return self.root / "data/extract/frames" / _file_name(recording)

    def candidates(self, recording: str) -> Path:
        return self.root / "data/extract/candidates" / _file_name(recording)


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


class ScoreFiles:
    """What `harflow score` writes, in a folder for each data set under `parent`."""

    parent = "reports/scores"
    report = "index.html"
    metrics = "metrics.json"
    scores = "scores.json"
    predictions = "predictions.parquet"
    alarms = "alarms.parquet"
    rejected_csv = "rejected.csv"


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
    """`message` tells what became of the run's model, and `rerun_message` what a rerun would."""

    run_id: str
    message: str
    rerun_message: str


def _file_name(recording: str) -> str:
    """A name that any file system takes, and that no other recording has."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", recording)[:80]
    return f"{readable}-{sha256(recording.encode()).hexdigest()[:10]}.parquet"
