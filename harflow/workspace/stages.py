"""The stages, and what each depends on. dvc.yaml and the cache keys both follow from this."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from harflow.workspace.outputs import Evaluated, Ingested, Published, Segmented

CAPTURES = "${data}"

_SHARED_CODE = ("harflow/__init__.py", "harflow/core", "harflow/recipes", "harflow/workspace")
_PIPELINE = "harflow/pipeline/__init__.py"
_LOOK_AHEAD = "harflow/pipeline/look_ahead.py"
_TRAINING_CODE = (
    *(_PIPELINE, _LOOK_AHEAD, "harflow/pipeline/tables.py", "harflow/pipeline/folds.py"),
    *("harflow/pipeline/training.py", "harflow/pipeline/detector_training.py"),
    *("harflow/pipeline/detection.py", "harflow/pipeline/familiarity.py"),
    *("harflow/models", "harflow/evaluation"),
)
_RECIPE_CODE = (
    *("harflow/pipeline", "harflow/signals", "harflow/features"),
    *("harflow/models", "harflow/evaluation"),
)
_MODEL_CODE = (*_RECIPE_CODE, "harflow/inference", "harflow/captures")
_PREPROCESSING = ("denoise", "combine", "segment", "windows", "extract", "frames", "candidates")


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


_STAGES = (
    Stage(
        "ingest",
        inputs=(CAPTURES,),
        settings=("data",),
        code=("harflow/captures", "harflow/simulate"),
        outputs=("data/ingest", Ingested.rejected_csv),
    ),
    Stage(
        "denoise",
        inputs=("data/ingest",),
        settings=("denoise", "combine", "frames"),
        code=(_PIPELINE, "harflow/pipeline/channels.py", "harflow/signals"),
        outputs=("data/denoise",),
    ),
    Stage(
        "segment",
        inputs=(Ingested.recordings, "data/denoise"),
        settings=("segment", "windows", "extract"),
        code=(_PIPELINE, _LOOK_AHEAD, "harflow/pipeline/segmentation.py", "harflow/signals"),
        outputs=("data/segment",),
    ),
    Stage(
        "extract",
        inputs=("data/ingest", "data/denoise", Segmented.segments),
        settings=("denoise", "extract", "frames", "candidates"),
        code=(
            *(_PIPELINE, "harflow/pipeline/features.py", "harflow/pipeline/frames.py"),
            *("harflow/pipeline/candidates.py", "harflow/pipeline/channels.py"),
            *("harflow/features", "harflow/signals"),
        ),
        outputs=("data/extract",),
    ),
    Stage(
        "fuse",
        inputs=(Ingested.recordings, Ingested.annotations, Segmented.segments, "data/extract"),
        settings=(),
        code=(_PIPELINE, _LOOK_AHEAD, "harflow/pipeline/tables.py", "harflow/evaluation"),
        outputs=("data/fuse",),
    ),
    Stage(
        "train",
        inputs=(Ingested.recordings, Ingested.annotations, Ingested.profiles, "data/fuse"),
        settings=(*_PREPROCESSING, "train", "evaluate", "seed"),
        code=_MODEL_CODE,
        outputs=("data/train",),
    ),
    Stage(
        "evaluate",
        inputs=(Ingested.recordings, Ingested.annotations, Ingested.rejected, "data/fuse"),
        settings=("frames", "train", "evaluate", "seed"),
        code=_TRAINING_CODE,
        outputs=("data/evaluate", Evaluated.metrics, Evaluated.plots),
    ),
    Stage(
        "study",
        inputs=("data/ingest", "data/fuse"),
        settings=("studies", *_PREPROCESSING, "train", "evaluate", "seed"),
        code=_RECIPE_CODE,
        outputs=("data/study",),
    ),
    Stage(
        "publish",
        inputs=(
            *("data/ingest", "data/denoise", "data/segment", "data/extract", "data/fuse"),
            *("data/train", "data/evaluate", "data/study"),
        ),
        settings=("data", "seed", *_PREPROCESSING, "train", "evaluate", "studies"),
        code=(*_MODEL_CODE, "harflow/tracking", "harflow/report"),
        outputs=(Published.report, Published.mislabelled),
    ),
)
STAGES = {stage.name: stage for stage in _STAGES}
OUTPUTS = [output for stage in _STAGES for output in stage.outputs]


def source_files(source: str) -> list[Path]:
    """Find the files behind a name in `Stage.sources`, wherever harflow is installed."""
    folder, _, rest = source.partition("/")
    package = import_module("harflow.tasks" if folder == "tasks" else "harflow")
    path = Path(package.__path__[0], rest)
    files = [path] if path.is_file() else sorted(path.rglob("*"))
    return [file for file in files if file.suffix in (".py", ".yaml", ".html", ".css")]
