"""What params.yaml and a recipe may hold. docs/settings.md explains each key."""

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
    hop_s: Annotated[float, Field(ge=0.01)] = 3.0


class FrameSettings(StrictModel):
    step_s: Annotated[float, Field(ge=0.01)] = 0.2
    whole_clips: bool = False
    any_orientation: bool = False
    features: StepsByKind = Field(default_factory=dict)

    @model_validator(mode="after")
    def _orientation_matters(self) -> Self:
        if self.any_orientation and not self.features:
            raise ValueError(
                "any_orientation changes only features of frames, and this recipe has none. "
                "Remove it, or use --recipe auto."
            )
        return self

    def for_dataset(self, has_annotations: bool) -> Self:
        """If some recordings are annotated, clips are cut into frames too."""
        return self.model_copy(update={"whole_clips": self.whole_clips and not has_annotations})


class CandidateSettings(StrictModel):
    """For its kinds, `denoise` stands in for the recipe's own before the trigger."""

    denoise: StepsByKind = Field(default_factory=dict)
    trigger: StepsByKind = Field(default_factory=dict)


class ModelSettings(StrictModel):
    reads: RowKind = "windows"
    features: Names = Field(default_factory=lambda: ["*"])
    prepare: Steps = Field(default_factory=dict)
    classifier: str
    grid: dict[str, Choices] = Field(default_factory=dict)
    inner_folds: Annotated[int, Field(ge=2)] = 3
    compare_streams: bool = False
    compare_sensors: bool | Literal["alone"] = False
    fusion: Steps = Field(default_factory=dict)
    split_sensor: bool = True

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
    headline: str
    models: Annotated[dict[str, ModelSettings], BeforeValidator(_enabled_entries)]

    @property
    def is_binary(self) -> bool:
        """Whether the models tell falls from all else, and nothing more."""
        return self.target == "falls"

    @model_validator(mode="after")
    def _headline_exists(self) -> Self:
        if self.headline not in self.models:
            advice = suggest(self.headline, self.models)
            raise ValueError(f"the headline '{self.headline}' is none of the models. {advice}")
        return self

    @model_validator(mode="after")
    def _one_detector(self) -> Self:
        if sum(model.reads == "candidates" for model in self.models.values()) > 1:
            raise ValueError("two models read candidates, and one raises the alarms. Keep one.")
        if self.models[self.headline].reads == "candidates" and not self.is_binary:
            raise ValueError("a headline of candidates knows only falls. Set target: falls.")
        return self


class AlarmSettings(StrictModel):
    """A `sensitivity`, if there is one, is the target rather than the rate of false alarms."""

    sensitivity: Annotated[float, Field(gt=0, le=1)] | None = None
    false_alarms_per_hour: NonNegativeFloat = 1.0
    tolerance_s: NonNegativeFloat = 3.0

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.sensitivity and self.false_alarms_per_hour != 1:
            raise ValueError("a threshold has one target. Remove the other from params.yaml.")
        return self


def _example_counts(counts: Any) -> Any:
    return [1, 3, 5] if counts is True else [] if counts is False else as_list(counts)


class StudySettings(StrictModel):
    """`adaptation` has the numbers of examples a class to try. `model` is the headline if null."""

    model: str | None = None
    environments: bool = False
    adaptation: Annotated[list[PositiveInt], BeforeValidator(_example_counts)] = Field(
        default_factory=list
    )
    robustness: bool = False
    rates_hz: Annotated[list[PositiveFloat], BeforeValidator(as_list)] = Field(default_factory=list)


class EvaluateSettings(StrictModel):
    protocol: Protocol = "loso"
    fall_labels: Names | None = None
    folds: Annotated[int, Field(ge=2)] | None = None
    alarm: AlarmSettings = AlarmSettings()


class InputPaths(StrictModel):
    """Where the captures, the recipe and the user's own steps are."""

    data: Annotated[str | list[str], BeforeValidator(_check_folders)] = DEFAULT_DATA
    recipe: str = "auto"
    plugins: Names = Field(default_factory=list)

    @property
    def data_folders(self) -> list[str]:
        return [self.data] if isinstance(self.data, str) else self.data


class Preprocessing(StrictModel):
    """What is done to each recording alone."""

    denoise: StepsByKind
    combine: Steps = Field(default_factory=dict)
    segment: StepsByKind = Field(default_factory=dict)
    windows: WindowSettings = WindowSettings()
    extract: StepsByKind = Field(default_factory=dict)
    frames: FrameSettings = FrameSettings()
    candidates: CandidateSettings = CandidateSettings()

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
    studies: StudySettings = StudySettings()
    scene: SceneName = "clips"

    def preprocessing(self, has_annotations: bool) -> Preprocessing:
        sections = {key: getattr(self, key) for key in Preprocessing.model_fields}
        sections["frames"] = self.frames.for_dataset(has_annotations)
        return Preprocessing.model_validate(sections)


class Settings(OperationalSettings, InputPaths, Recipe):
    """A workspace's parameters laid over its recipe."""

    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    evaluate: EvaluateSettings = EvaluateSettings()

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
