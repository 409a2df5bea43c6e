"""All that a model needs beside its weights, to go from raw captures to labels."""

from typing import Self

import pandas as pd
from pydantic import BaseModel

from harflow.captures.capture import ReadOptions
from harflow.core.settings import Preprocessing, RowKind, Settings
from harflow.core.streams import kind_of

_WORN, _ENOUGH_HZ = ("acc", "gyro", "mag"), 18  # The body's own motion lies under half of that.


class ExpectedStream(BaseModel):
    """A stream as the training recordings had it."""

    lowest_hz: float
    highest_hz: float
    channels: list[str]


class ModelCard(BaseModel):
    """`options` are the manifest's, each kind once. `clip_s` is the usual and the longest clip."""

    recipe: str
    simulated: bool
    plugins: list[str]
    processing: Preprocessing
    reads: RowKind
    streams: dict[str, ExpectedStream]
    options: list[ReadOptions]
    annotated: bool
    clip_s: tuple[float, float] | None

    @classmethod
    def of(
        cls,
        settings: Settings,
        recordings: pd.DataFrame,
        profiles: pd.DataFrame,
        options: list[ReadOptions],
    ) -> Self:
        clips_s = recordings["end_s"][recordings["label"].notna()]
        return cls(
            recipe=settings.recipe,
            simulated=recordings["simulated"].any(),
            plugins=settings.plugins,
            processing=settings.processing(recordings["label"].isna().any()),
            reads=settings.train.models[settings.train.headline].reads,
            streams={
                name: ExpectedStream(
                    lowest_hz=own["rate_hz"].min(),
                    highest_hz=own["rate_hz"].max(),
                    channels=own["channels"].map(tuple).mode()[0],
                )
                for name, own in profiles.groupby("stream")
                if kind_of(name) in settings.denoise
            },
            options=options,
            annotated=recordings["label"].isna().any(),
            clip_s=(clips_s.median(), clips_s.max()) if len(clips_s) else None,
        )

    def least_hz(self, stream: str) -> float:
        """Half the lowest rate in training, or less if the recipe or the body has less."""
        steps = self.processing.denoise[kind_of(stream)].values()
        resampled_hz = [0.9 * step["rate_hz"] for step in steps if step.get("rate_hz")]
        resampled_hz += [_ENOUGH_HZ] * (kind_of(stream) in _WORN)
        return float(min([self.streams[stream].lowest_hz / 2, *resampled_hz]))

    def is_clip(self, duration_s: float) -> bool:
        if self.clip_s is None:
            return False
        usual_s, longest_s = self.clip_s
        return duration_s <= max(2 * usual_s, 1.25 * longest_s)
