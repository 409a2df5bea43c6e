"""What each class looks like to each sensor at each stage, as small pictures."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from PIL import Image, ImageDraw

from harflow.core.streams import Array, Stream
from harflow.report.style import COLOURS

_WIDTH, _HEIGHT, _FINER = 240, 56, 2
_LONGEST_S, _MOST_LINES, _MOST_FEATURES, _MOST_STREAMS = 20, 4, 80, 12


class Example(NamedTuple):
    label: str
    recording: str
    from_s: float
    to_s: float


@dataclass(frozen=True)
class ExampleData:
    """One example by stream: its samples as captured and as denoised, and its features."""

    captured: Mapping[str, Array]
    denoised: Mapping[str, Array]
    features: Mapping[str, Array]


def examples(recordings: pd.DataFrame, annotations: pd.DataFrame) -> list[Example]:
    """Of each class, the one of median length among those with the most streams."""
    about = recordings.assign(start_s=0.0, count=recordings["streams"].map(len))
    spans = pd.concat([about, annotations.merge(about[["recording", "count"]])]).dropna(
        subset="label"
    )
    found = []
    for label, own in spans.assign(length_s=spans["end_s"] - spans["start_s"]).groupby("label"):
        fullest = own[own["count"] == own["count"].max()].sort_values("length_s", kind="stable")
        row = fullest.iloc[len(fullest) // 2]
        to_s = min(row["end_s"], row["start_s"] + _LONGEST_S)
        found.append(Example(label, row["recording"], row["start_s"], to_s))
    return found


def excerpt(stream: Stream, example: Example) -> Array:
    """Curves as they are. Anything else as decibels by row, with a radio's still part taken off."""
    values = stream.between(example.from_s, example.to_s).values
    if not len(values):
        return np.zeros((0, 0))
    if stream.doppler_hz:
        return np.asarray(
            10 * np.log10(values[:, : len(stream.doppler_hz)] + 1e-4 * values.max() + 1e-30)
        )
    if stream.channels:
        return values
    sizes = np.nan_to_num(np.abs(values)).reshape(len(values), -1)
    sizes = sizes / (sizes.mean(axis=1, keepdims=True) + 1e-30) if sizes.shape[1] > 1 else sizes
    return np.asarray(sizes - np.median(sizes, axis=0))


def pictures(sights: Sequence[ExampleData]) -> dict[str, dict[str, list[str | None]]]:
    """By stream and then by stage, a picture for each sight. One stage's share their scale."""
    names = sorted({name for sight in sights for stage in vars(sight).values() for name in stage})
    used = [name for name in names if any(name in sight.denoised for sight in sights)]
    found: dict[str, dict[str, list[str | None]]] = {}
    for name in used[:_MOST_STREAMS]:
        for stage in ("captured", "denoised", "features"):
            parts = [getattr(sight, stage).get(name, np.zeros((0, 0))) for sight in sights]
            if any(part.size for part in parts):
                draw = _strips if stage == "features" else _signals
                found.setdefault(name, {})[stage] = draw(parts)
    return found


def _signals(parts: list[Array]) -> list[str | None]:
    every = np.concatenate([part.ravel() for part in parts])
    is_lines = max(part.shape[1] for part in parts) <= _MOST_LINES
    low, high = np.quantile(every, [0, 1] if is_lines else [0.01, 0.995])
    shares = [np.clip((part - low) / (high - low or 1), 0, 1) for part in parts]
    return [_uri((_lines if is_lines else _shades)(each)) if each.size else None for each in shares]


def _strips(parts: list[Array]) -> list[str | None]:
    """Each feature against its mean and spread over the examples."""
    count = min(_MOST_FEATURES, *(part.size for part in parts if part.size))
    table = pd.DataFrame([part[:count] if part.size else [] for part in parts], dtype=float)
    shares = (
        (0.5 + (table - table.mean()) / table.std(ddof=0) / 5).fillna(0.5).clip(0, 1).to_numpy()
    )
    return [
        _uri(_shades(row[:, None], "PuOr_r")) if part.size else None
        for row, part in zip(shares, parts, strict=True)
    ]


def _lines(shares: Array) -> Image.Image:
    width, height = _FINER * _WIDTH, _FINER * _HEIGHT
    image = Image.new("RGB", (width, height), "#f6f8fb")
    across = np.linspace(0, width - 1, len(shares))
    for column, colour in zip(shares.T, COLOURS, strict=False):
        points = np.column_stack([across, 2 + (1 - column) * (height - 5)])
        ImageDraw.Draw(image).line(points.ravel().tolist(), colour, _FINER)
    return image.reduce(_FINER)


def _shades(shares: Array, colours: str = "viridis") -> Image.Image:
    sharp = len(shares) < _WIDTH / 2
    image = Image.fromarray(np.ascontiguousarray(shares.T[::-1], np.float32))
    image = image.resize(
        (_WIDTH, _HEIGHT), Image.Resampling.NEAREST if sharp else Image.Resampling.BOX
    )
    return Image.fromarray(colormaps[colours](np.asarray(image), bytes=True)[..., :3])


def _uri(image: Image.Image) -> str:
    image.quantize(32).save(file := BytesIO(), "PNG")
    return f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"
