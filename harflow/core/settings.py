"""What params.yaml and a recipe may hold.

docs/make_reference.py writes docs/reference/settings.md from the docstring under each field.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    StrictBool,
    model_validator,
)

from harflow.core.errors import InputError, suggest
from harflow.core.runtime_settings import OperationalSettings
from harflow.core.steps import Role, bind, with_defaults
from harflow.core.streams import kind_of
from harflow.core.validation import StrictModel, as_list

DEFAULT_DATA = "data/raw"
TRIM_REST = "trim_rest"  # the one denoising step that is for clips alone
DERIVED_KINDS = "position", "tilt", "rotation"  # Steps of `combine` make these.
KINDS = "csi", "acc", "gyro", "mag", "fmcw", "cw", "uwb", "doppler", "raw", *DERIVED_KINDS
Protocol = Literal[
    "loso", "subject_kfold", "leave_environment_out", "leave_dataset_out", "kfold", "holdout"
]
Target = Literal["activities", "falls"]
SceneName = Literal["clips", "room", "home", "routine", "gaits", "gestures"]
RowKind = Literal["windows", "frames", "candidates"]


def _enabled_entries(entries: Any) -> Any:
    """Drop the entries that are `false`, and give `true` or empty ones their defaults."""
    if not isinstance(entries, dict):
        return entries
    return {
        name: {} if entry is None or entry is True else entry
        for name, entry in entries.items()
        if entry is not False
    }


def _check_folders(data: Any) -> Any:
    folders = as_list(data)
    if not folders or not all(
        isinstance(name, str | int | float) and name != "" for name in folders
    ):
        raise ValueError(f"{data!r} names no folder. Give a folder, or a list of folders.")
    return data


Steps = Annotated[dict[str, dict[str, Any]], BeforeValidator(_enabled_entries)]
StepsByKind = Annotated[dict[str, Steps], BeforeValidator(_enabled_entries)]
Names = Annotated[list[str], BeforeValidator(as_list)]
Choices = Annotated[list[Any], Field(min_length=1), BeforeValidator(as_list)]


class WindowSettings(StrictModel):
    length_s: PositiveFloat = 3.0
    """The length of a window."""
    hop_s: Annotated[float, Field(ge=0.01)] = 3.0
    """The time from one window to the next, and so between predictions."""


class FrameSettings(StrictModel):
    step_s: Annotated[float, Field(ge=0.01)] = 0.2
    """The length of a frame."""
    whole_clips: bool = False
    """Treat each clip as a single frame. This has no effect if any recording is annotated."""
    any_orientation: bool = False
    """Drop a worn sensor's separate axes, so that its orientation changes nothing. See
    docs/methods/auto.md.
    """
    features: StepsByKind = Field(default_factory=dict)
    """The steps that compute the features of each frame."""

    @model_validator(mode="after")
    def _orientation_matters(self) -> Self:
        if self.any_orientation and not self.features:
            raise ValueError(
                "any_orientation changes only features of frames, and this recipe has no "
                "frames.features. "
                "Remove it, or use --recipe auto."
            )
        return self

    def for_dataset(self, has_annotations: bool) -> Self:
        """If some recordings are annotated, clips are cut into frames too."""
        return self.model_copy(update={"whole_clips": self.whole_clips and not has_annotations})


class CandidateSettings(StrictModel):
    denoise: StepsByKind = Field(default_factory=dict)
    """The steps to apply before the trigger, in place of those under `denoise.<kind>`."""
    trigger: StepsByKind = Field(default_factory=dict)
    """The one step that proposes candidates in this kind of stream."""


class ModelSettings(StrictModel):
    reads: RowKind = "windows"
    """The model's input: the features of `extract` (`windows`), those of `frames.features`
    (`frames`), or the candidates for a fall. Only one model may read candidates, and it raises the
    alarms.
    """
    features: Names = Field(default_factory=lambda: ["*"])
    """Patterns for the names of the features to use, such as `wrist.*`."""
    prepare: Steps = Field(default_factory=dict)
    """The steps before the classifier, such as imputation, scaling and feature selection."""
    classifier: str
    """The name of the classifier."""
    grid: dict[str, Choices] = Field(default_factory=dict)
    """The values to try for each of the classifier's settings, such as `{c: [1, 10]}`. Write a
    value that is itself a list as `[[1.6]]`.
    """
    inner_folds: Annotated[int, Field(ge=2)] = 3
    """The number of folds, split by training subject, in which the grid is searched."""
    compare_streams: bool = False
    """Also score the model on every subset of its streams. With more than four streams, score each
    stream alone.
    """
    compare_sensors: bool | Literal["alone"] = False
    """With `true`, also score the model on each sensor alone, and without each sensor. With
    `alone`, only on each sensor alone.
    """
    fusion: Steps = Field(default_factory=dict)
    """Train one such model for each sensor, and fuse their decisions by these rules. Every rule is
    scored, and so is each sensor alone. A headline model uses the first rule.
    """
    split_sensor: bool = True
    """If `fusion` finds only one sensor, train a model for each of that sensor's streams."""

    def weights_folder(self, root: Path) -> Path | None:
        """The folder of a pretrained network's weights, if the grid names one and not a hub's."""
        name = str(self.grid.get("weights", [""])[0])
        is_path = Path(name).is_absolute() or name.startswith(".")
        return root / name if name and (is_path or (root / name).is_dir()) else None

    def candidates(self) -> list[dict[str, Any]]:
        """Every combination of the classifier's settings in the grid."""
        return [
            dict(zip(self.grid, values, strict=True)) for values in product(*self.grid.values())
        ]


class TrainSettings(StrictModel):
    target: Target = "activities"
    """Learn and score all `activities`, or with `falls` only `fall` against `other`."""
    headline: str
    """The name of the main model, which is reported first and trained on all subjects for use."""
    models: Annotated[dict[str, ModelSettings], BeforeValidator(_enabled_entries)]
    """The models to cross-validate, each under a name that you choose."""

    @property
    def is_binary(self) -> bool:
        """Whether the models tell falls from all else, and nothing more."""
        return self.target == "falls"

    @model_validator(mode="after")
    def _headline_exists(self) -> Self:
        if self.headline not in self.models:
            advice = suggest(self.headline, self.models)
            raise ValueError(f"the headline '{self.headline}' is not in train.models. {advice}")
        return self

    @model_validator(mode="after")
    def _one_detector(self) -> Self:
        if sum(model.reads == "candidates" for model in self.models.values()) > 1:
            raise ValueError(
                "two models read candidates, but only one can raise the fall alarms. "
                "Set the other to false under train.models."
            )
        if self.models[self.headline].reads == "candidates" and not self.is_binary:
            raise ValueError(
                "the headline model reads candidates, so it can detect falls but not name "
                "activities. Set train.target=falls, or choose another train.headline."
            )
        return self


class AlarmSettings(StrictModel):
    sensitivity: Annotated[float, Field(gt=0, le=1)] | None = None
    """The fraction of the training subjects' falls that the alarm must find. If you set it, it is
    the target instead of `false_alarms_per_hour`.
    """
    false_alarms_per_hour: NonNegativeFloat = 1.0
    """The most false alarms per hour that the alarm may raise on the training subjects."""
    tolerance_s: NonNegativeFloat = 3.0
    """How far from a fall an alarm may be, and still count as finding it."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.sensitivity and self.false_alarms_per_hour != 1:
            raise ValueError(
                "sensitivity and false_alarms_per_hour are both set, but the alarm's threshold "
                "can aim at only one of them. Remove the other from params.yaml."
            )
        return self


def _example_counts(counts: Any) -> Any:
    return [1, 3, 5] if counts is True else [] if counts is False else as_list(counts)


def _switch_or_list(value: Any) -> Any:
    return value if isinstance(value, bool) else as_list(value)


class StudySettings(StrictModel):
    model: str | None = None
    """The name of the model to study. `null` means the headline model."""
    environments: bool = False
    """Train the model in each environment, and test it in each."""
    adaptation: Annotated[list[PositiveInt], BeforeValidator(_example_counts)] = Field(
        default_factory=list
    )
    """Score the model after adapting it to a new person or environment with these numbers of
    examples per class. `true` means `[1, 3, 5]`.
    """
    robustness: bool = False
    """Score the model with sensors turned or missing, with samples lost, and with added noise."""
    subjects: Annotated[StrictBool | list[PositiveInt], BeforeValidator(_switch_or_list)] = False
    """Draw a learning curve: `true`, or the numbers of training subjects to try."""
    rates_hz: Annotated[list[PositiveFloat], BeforeValidator(as_list)] = Field(default_factory=list)
    """Score the model at each of these lower sample rates."""


class EvaluateSettings(StrictModel):
    protocol: Protocol = "loso"
    """How the recordings are split into training and test sets. `loso` leaves out one subject at a
    time.
    """
    fall_labels: Names | None = None
    """The labels that count as falls. `null` means those that contain "fall"."""
    folds: Annotated[int, Field(ge=2)] | None = None
    """The number of folds, or of repeats for `holdout`. `null` means 5 for `subject_kfold`, and 10
    for `kfold` and `holdout`.
    """
    alarm: AlarmSettings = AlarmSettings()
    """How the fall alarm's threshold is chosen, and how its alarms are scored."""


class InputPaths(StrictModel):
    """Where the captures, the recipe and the user's own steps are."""

    data: Annotated[str | list[str], BeforeValidator(_check_folders)] = DEFAULT_DATA
    """The folder that holds `manifest.csv`, or a list of such folders. See docs/guides/data.md."""
    recipe: str = "auto"
    """The name of a built-in recipe, or the path of a YAML file. See docs/methods/recipes.md."""
    plugins: Names = Field(default_factory=list)
    """Python files that register your own steps or formats. They are imported in this order."""

    @property
    def data_folders(self) -> list[str]:
        return [self.data] if isinstance(self.data, str) else self.data


class Preprocessing(StrictModel):
    """What is done to each recording alone."""

    denoise: StepsByKind
    """The steps that clean and transform this kind of stream, in order. A kind that has no entry
    here is not used.
    """
    combine: Steps = Field(default_factory=dict)
    """The steps that make new streams from several denoised ones."""
    segment: StepsByKind = Field(default_factory=dict)
    """The one step that finds the activity in a clip. Without it, the clip is kept whole. A step
    that detects events also cuts annotated recordings, in place of `windows`.
    """
    windows: WindowSettings = WindowSettings()
    """Annotated recordings are cut into sliding windows, and each window gets a prediction."""
    extract: StepsByKind = Field(default_factory=dict)
    """The steps that compute the features of each window or clip."""
    frames: FrameSettings = FrameSettings()
    """Models that read a sequence see a recording as a series of short frames."""
    candidates: CandidateSettings = CandidateSettings()
    """The fall detector classifies only candidates: moments at which a cheap trigger finds that
    someone may have fallen. See docs/methods/falls.md.
    """

    def sections(self) -> list[tuple[str, Role, StepsByKind]]:
        """List the sections that have steps by kind: their key, their role and their steps."""
        return [
            ("denoise", "denoise", self.denoise),
            ("segment", "segment", self.segment),
            ("extract", "extract", self.extract),
            ("frames.features", "frame", self.frames.features),
            ("candidates.denoise", "denoise", self.candidates.denoise),
            ("candidates.trigger", "trigger", self.candidates.trigger),
        ]

    @property
    def trims_rest(self) -> bool:
        return any(TRIM_REST in steps for steps in self.denoise.values())

    def needs_subject_levels(self, stream: str) -> bool:
        steps = self.denoise.get(kind_of(stream), {})
        return steps.get("standardise_channels", {}).get("over") == "subject"

    def denoising(self, continuous: bool) -> StepsByKind:
        """The steps for a clip or for a continuous recording, whose rest is to be labelled too."""
        return {
            kind: {
                name: step for name, step in steps.items() if name != TRIM_REST or not continuous
            }
            for kind, steps in self.denoise.items()
        }

    def candidate_denoising(self) -> StepsByKind:
        """The steps that come before the trigger, for each kind that has one."""
        steps = self.denoising(continuous=True) | self.candidates.denoise
        return {kind: steps[kind] for kind in self.denoise if self.candidates.trigger.get(kind)}

    def with_defaults(self) -> "Preprocessing":
        """State every setting of every step, so that no default is left to whoever loads it."""
        by_key = {
            key: {kind: with_defaults(role, steps) for kind, steps in section.items()}
            for key, role, section in self.sections()
        }
        return Preprocessing(
            denoise=by_key["denoise"],
            combine=with_defaults("combine", self.combine),
            segment=by_key["segment"],
            windows=self.windows,
            extract=by_key["extract"],
            frames=self.frames.model_copy(update={"features": by_key["frames.features"]}),
            candidates=CandidateSettings(
                denoise=by_key["candidates.denoise"], trigger=by_key["candidates.trigger"]
            ),
        )

    def step_names(self) -> set[tuple[Role, str]]:
        names: set[tuple[Role, str]] = {("combine", name) for name in self.combine}
        for _, role, section in self.sections():
            names |= {(role, name) for steps in section.values() for name in steps}
        return names

    @model_validator(mode="after")
    def _kinds_exist(self) -> Self:
        for key, role, section in self.sections():
            for kind, steps in section.items():
                if kind not in KINDS:
                    advice = suggest(kind, KINDS)
                    raise InputError(f"{key}.{kind}: there is no such kind of stream. {advice}")
                if role in ("segment", "trigger") and len(steps) > 1:
                    kind_of_step = "segmenters" if role == "segment" else "triggers"
                    raise InputError(f"{key}.{kind} has two {kind_of_step}. Set one to false.")
        return self


class Recipe(Preprocessing):
    train: TrainSettings
    """The models that are trained, and what they predict."""
    studies: StudySettings = StudySettings()
    """Optional further experiments on one model. See docs/guides/evaluation.md."""
    scene: SceneName = "clips"
    """What the simulator acts out when it makes data for this recipe."""

    def preprocessing(self, has_annotations: bool) -> Preprocessing:
        sections = {key: getattr(self, key) for key in Preprocessing.model_fields}
        sections["frames"] = self.frames.for_dataset(has_annotations)
        return Preprocessing.model_validate(sections)


class Settings(OperationalSettings, InputPaths, Recipe):
    """A workspace's parameters laid over its recipe."""

    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """The random seed for folds, confidence intervals and estimators."""
    evaluate: EvaluateSettings = EvaluateSettings()
    """How models are cross-validated and scored. See docs/guides/evaluation.md."""

    def check_steps(self) -> None:
        """Find every unknown step or setting now, before a stage stumbles on it."""
        for key, role, section in self.sections():
            for kind, steps in section.items():
                bind(role, steps, f"{key}.{kind}")
        bind("combine", self.combine, "combine")
        for name, model in self.train.models.items():
            bind("model", model.prepare, f"train.models.{name}.prepare")
            bind("model", model.fusion, f"train.models.{name}.fusion")
            for candidate in model.candidates():
                bound = bind("model", {model.classifier: candidate}, f"train.models.{name}.grid")
                bound[model.classifier]()  # It may lack a library.


def steps_for_streams(section: StepsByKind, streams: Iterable[str]) -> StepsByKind:
    """Keep the part of a section that these streams use, so that no other part reruns them."""
    kinds = set(map(kind_of, streams))
    return {kind: steps for kind, steps in section.items() if kind in kinds}


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, key by key. Keys keep their order; new ones go last."""
    merged = dict(base)
    for key, change in changes.items():
        old = base.get(key)
        if isinstance(old, Mapping) and (change is None or change is True):
            continue
        both_nest = isinstance(old, Mapping) and isinstance(change, Mapping)
        merged[key] = overlay(base[key], change) if both_nest else change
    return merged


def leaves(settings: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each value with the keys that lead to it. A step without settings has the value {}."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from (((str(name), *key), leaf) for key, leaf in leaves(value))
        else:
            yield (str(name),), value
