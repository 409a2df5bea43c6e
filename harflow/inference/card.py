"""The model card: all that a model needs beside its weights, to go from captures to labels."""

from collections.abc import Iterable
from typing import Self

import pandas as pd
from pydantic import BaseModel

from harflow.captures.capture import ReadOptions
from harflow.captures.corrections import READER_VERSION
from harflow.captures.profile import typical_size
from harflow.core.lazy_array import sample_rows
from harflow.core.levels import Levels, typical_levels
from harflow.core.settings import AlarmSettings, Preprocessing, RowKind, Settings
from harflow.core.streams import INERTIAL, Stream, kind_of
from harflow.pipeline.channels import needs_every_channel, subject_levels, usual_channels
from harflow.pipeline.segmentation import has_detector

_MIN_WORN_HZ = 18  # The body's own motion lies under half of this.
_DIGEST_LENGTH = 12
_USUAL_LEVELS, _LEVEL_RATIO = [0.03, 0.97], 1.3


def has_digest(training_digests: str, stream_digest: str) -> bool:
    return stream_digest[:_DIGEST_LENGTH] in training_digests


class ExpectedStream(BaseModel, frozen=True):
    """A stream as the training recordings had it. Only an accelerometer has `levels`."""

    lowest_hz: float
    highest_hz: float
    channels: list[str]
    levels: tuple[float, float] | None = None


class ModelCard(BaseModel, frozen=True):
    """What card.json holds. Its fields are a stored format.

    `read_options` are the distinct ones of the training manifest. `annotated` says whether any
    training recording was continuous, and `clip_s` is the median and the longest training clip.
    `fall_labels` are those of the training data that counted as falls. `training_digests` has a
    word for each training stream, by which `harflow score` knows it again. `example_digests`
    has those of the streams that the model was adapted to. `reader_version` is that of the
    readers that read its training files. `levels` are those of an average training subject, or of
    the examples, for each stream that is standardised over a person's recordings.
    """

    recipe: str
    simulated: bool
    preprocessing: Preprocessing
    reads: RowKind
    streams: dict[str, ExpectedStream]
    read_options: list[ReadOptions]
    annotated: bool
    clip_s: tuple[float, float] | None
    plugins: list[str]
    plugin_digests: dict[str, str] = {}
    versions: dict[str, str] = {}
    fall_labels: list[str] = []
    alarm: AlarmSettings = AlarmSettings()
    training_digests: str = ""
    example_digests: str = ""
    reader_version: int = 1
    levels: dict[str, Levels] = {}

    @classmethod
    def describe(
        cls,
        settings: Settings,
        recordings: pd.DataFrame,
        profiles: pd.DataFrame,
        read_options: list[ReadOptions],
        fall_labels: list[str],
    ) -> Self:
        """Make the card of the headline model, from the tables of `ingest`."""
        is_clip = recordings["label"].notna()
        clips_s = recordings["end_s"][is_clip]
        channels = usual_channels(profiles)
        levels = subject_levels(recordings, profiles, settings)
        digests = recordings["stream_digests"].explode().str[:_DIGEST_LENGTH]
        return cls(
            recipe=settings.recipe,
            simulated=recordings["simulated"].any(),
            preprocessing=settings.preprocessing(has_annotations=not is_clip.all()),
            reads=settings.train.models[settings.train.headline].reads,
            streams={
                name: ExpectedStream(
                    lowest_hz=rows["rate_hz"].min(),
                    highest_hz=rows["rate_hz"].max(),
                    channels=list(channels[name]),
                    levels=tuple(rows["level"].quantile(_USUAL_LEVELS))
                    if kind_of(name) == "acc"
                    else None,
                )
                for name, rows in profiles.groupby("stream")
                if kind_of(name) in settings.denoise
            },
            read_options=read_options,
            annotated=not is_clip.all(),
            clip_s=(clips_s.median(), clips_s.max()) if len(clips_s) else None,
            plugins=settings.plugins,
            fall_labels=fall_labels,
            alarm=settings.evaluate.alarm,
            training_digests=" ".join(sorted(set(digests))),
            reader_version=READER_VERSION,
            levels={name: typical_levels(people.values()) for name, people in levels.items()},
        )

    def adapted_to(self, digests: Iterable[str], fall_labels: list[str], simulated: bool) -> Self:
        """The card of this model once it has seen examples, whose streams have these digests."""
        words = {*self.example_digests.split(), *(digest[:_DIGEST_LENGTH] for digest in digests)}
        changes = {
            "example_digests": " ".join(sorted(words)),
            "fall_labels": sorted({*self.fall_labels, *fall_labels}),
            "simulated": self.simulated or simulated,
        }
        return self.model_copy(update=changes)

    def was_trained_on(self, stream_digests: Iterable[str]) -> bool:
        """All of a recording's streams must match, as two dead sensors may give equal values."""
        known = f"{self.training_digests} {self.example_digests}"
        return all(has_digest(known, digest) for digest in stream_digests)

    def min_rate_hz(self, stream: str) -> float:
        """Half the lowest rate in training, or less if the recipe or the body needs less."""
        steps = self.preprocessing.denoise[kind_of(stream)].values()
        rates_hz = [0.9 * step["rate_hz"] for step in steps if step.get("rate_hz")]
        if kind_of(stream) in INERTIAL:
            rates_hz.append(_MIN_WORN_HZ)
        return float(min([self.streams[stream].lowest_hz / 2, *rates_hz]))

    def is_usual_rate(self, stream: str, rate_hz: float) -> bool:
        if self.reads == "candidates" and kind_of(stream) in INERTIAL:
            return rate_hz >= _MIN_WORN_HZ
        expected = self.streams[stream]
        return 0.8 * expected.lowest_hz < rate_hz < 1.25 * expected.highest_hz

    def is_wrong_scale(self, stream: Stream) -> bool:
        """Whether an accelerometer feels much more or less gravity than in training."""
        expected = self.streams.get(stream.name)
        if expected is None or expected.levels is None:
            return False
        low, high = expected.levels
        level = typical_size(sample_rows(stream.values))
        return not low / _LEVEL_RATIO <= level <= high * _LEVEL_RATIO

    def needs_every_channel(self, stream: str) -> bool:
        frames = self.preprocessing.frames if self.reads == "frames" else None
        return needs_every_channel(stream, frames)

    def is_clip(self, duration_s: float) -> bool:
        if self.clip_s is None:
            return False
        median_s, longest_s = self.clip_s
        return duration_s <= max(2 * median_s, 1.25 * longest_s)

    def knows_only_clips(self) -> bool:
        """Such a model takes a long recording as overlapping clips."""
        finds_events = self.reads == "candidates" or has_detector(self.preprocessing.segment)
        return not (self.annotated or finds_events)
