"""The stages, and what each depends on. dvc.yaml and the cache keys both follow from this."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from harflow.core.settings import RowKind

CAPTURES = "${data}"
RECORDINGS = "data/ingest/recordings.parquet"
ANNOTATIONS = "data/ingest/annotations.parquet"
REJECTIONS = "data/ingest/rejected.parquet"
PROFILES = "data/ingest/profiles.parquet"
FILES = "data/ingest/files.parquet"
SEGMENTS = "data/segment/segments.parquet"
EXTRACTED = "data/extract/features.parquet"
FUSED = "data/fuse/features.parquet"
FUSED_FRAMES = "data/fuse/frames.parquet"
TABLES: dict[RowKind, str] = {"windows": FUSED, "frames": FUSED_FRAMES}
MODEL = "data/train/model.skops"
CARD = "data/train/card.json"
PREDICTIONS = "data/evaluate/predictions.parquet"
SCORES = "data/evaluate/scores.json"
STUDIES = "data/study/studies.json"
METRICS = "reports/metrics.json"
PLOTS = "reports/plots"
REJECTED_CSV = "reports/rejected.csv"
REPORT = "reports/index.html"

_SHARED_CODE = ("harflow/core", "harflow/recipes", "harflow/workspace")
_METHOD = "harflow/pipeline/__init__.py"
_LEARNING = (
    *(
        "harflow/workspace/training_jobs.py",
        _METHOD,
        "harflow/pipeline/training.py",
        "harflow/pipeline/tables.py",
    ),
    *("harflow/models", "harflow/evaluation"),
)
_PROCESSING = ("denoise", "combine", "segment", "windows", "extract", "frames")


@dataclass(frozen=True)
class Stage:
    """`code` is what the stage's module imports. A test holds the two together."""

    name: str
    inputs: tuple[str, ...]
    settings: tuple[str, ...]
    code: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def sources(self) -> list[str]:
        """Its files and folders of code, as a checkout names them."""
        return [f"tasks/{self.name}.py", *self.code, *_SHARED_CODE]


_ALL = (
    Stage(
        "ingest",
        inputs=(CAPTURES,),
        settings=("data",),
        code=("harflow/captures", "harflow/simulate"),
        outputs=("data/ingest", REJECTED_CSV),
    ),
    Stage(
        "denoise",
        inputs=("data/ingest",),
        settings=("denoise", "combine"),
        code=("harflow/signals",),
        outputs=("data/denoise",),
    ),
    Stage(
        "segment",
        inputs=(RECORDINGS, "data/denoise"),
        settings=("segment", "windows", "extract"),
        code=(_METHOD, "harflow/pipeline/segmentation.py", "harflow/signals"),
        outputs=("data/segment",),
    ),
    Stage(
        "extract",
        inputs=(RECORDINGS, "data/denoise", SEGMENTS),
        settings=("extract", "frames"),
        code=(
            _METHOD,
            "harflow/pipeline/features.py",
            "harflow/pipeline/frames.py",
            "harflow/features",
            "harflow/signals",
        ),
        outputs=("data/extract",),
    ),
    Stage(
        "fuse",
        inputs=(RECORDINGS, ANNOTATIONS, SEGMENTS, "data/extract"),
        settings=(),
        code=(_METHOD, "harflow/pipeline/tables.py", "harflow/evaluation"),
        outputs=("data/fuse",),
    ),
    Stage(
        "train",
        inputs=(RECORDINGS, ANNOTATIONS, PROFILES, "data/fuse"),
        settings=(*_PROCESSING, "train", "evaluate", "seed"),
        code=(
            *_LEARNING,
            "harflow/inference/card.py",
            "harflow/captures/capture.py",
            "harflow/captures/__init__.py",
        ),
        outputs=("data/train",),
    ),
    Stage(
        "evaluate",
        inputs=(RECORDINGS, ANNOTATIONS, REJECTIONS, "data/fuse"),
        settings=("frames", "train", "evaluate", "seed"),
        code=_LEARNING,
        outputs=("data/evaluate", METRICS, PLOTS),
    ),
    Stage(
        "study",
        inputs=("data/ingest", "data/fuse"),
        settings=("studies", *_PROCESSING, "train", "evaluate", "seed"),
        code=(
            *(
                "harflow/workspace/training_jobs.py",
                "harflow/pipeline",
                "harflow/signals",
                "harflow/features",
            ),
            *("harflow/models", "harflow/evaluation"),
        ),
        outputs=("data/study",),
    ),
    Stage(
        "publish",
        inputs=(
            *("data/ingest", "data/denoise", "data/segment", "data/extract", "data/fuse"),
            *("data/train", "data/evaluate", "data/study"),
        ),
        settings=("data", "seed", *_PROCESSING, "train", "evaluate", "studies"),
        code=(
            *(
                "harflow/tracking",
                "tasks/reporting.py",
                "harflow/report",
            ),
            *("harflow/captures", "harflow/signals", "harflow/features", "harflow/pipeline"),
            *("harflow/models", "harflow/evaluation"),
        ),
        outputs=(REPORT,),
    ),
)
STAGES = {stage.name: stage for stage in _ALL}
OUTPUTS = [output for stage in _ALL for output in stage.outputs]


def source_files(source: str) -> list[Path]:
    """The files behind a name in `Stage.sources`, wherever harflow is installed."""
    package, _, rest = source.partition("/")
    path = (
        Path(
            str(import_module("harflow" if package == "harflow" else f"harflow.{package}").__file__)
        ).parent
        / rest
    )
    files = [path] if path.is_file() else sorted(path.rglob("*"))
    return [file for file in files if file.suffix in (".py", ".yaml", ".html", ".css")]
