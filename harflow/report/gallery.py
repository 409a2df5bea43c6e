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

_WIDTH = 240
_HEIGHT = 56
_SUPERSAMPLING = 2
MAX_EXAMPLE_S = 20
_MAX_LINES = 4
_MAX_FEATURES = 80
_MAX_STREAMS = 12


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


def pick_examples(recordings: pd.DataFrame, annotations: pd.DataFrame) -> list[Example]:
    """Pick an example of each class: the one of median length among those with most streams."""
    whole = recordings.assign(start_s=0.0, count=recordings["streams"].map(len))
    annotated = annotations.merge(whole[["recording", "count"]])
    spans = pd.concat([whole, annotated]).dropna(subset="label")
    spans = spans.assign(length_s=spans["end_s"] - spans["start_s"])
    picked = []
    for label, candidates in spans.groupby("label"):
        most_streams = candidates[candidates["count"] == candidates["count"].max()]
        by_length = most_streams.sort_values("length_s", kind="stable")
        row = by_length.iloc[len(by_length) // 2]
        to_s = min(row["end_s"], row["start_s"] + MAX_EXAMPLE_S)
        picked.append(Example(label, row["recording"], row["start_s"], to_s))
    return picked


def excerpt(stream: Stream, example: Example) -> Array:
    """Cut out an example's samples, in the form in which they are drawn.

    Curves stay as they are, and a spectrogram is in decibels. Raw radio samples become amplitudes
    relative to their row's mean, with the static part subtracted.
    """
    values = stream.between(example.from_s, example.to_s).values
    if not len(values):
        return np.zeros((0, 0))
    if stream.doppler_hz:
        power = values[:, : len(stream.doppler_hz)]
        return np.asarray(10 * np.log10(power + 1e-4 * values.max() + 1e-30))
    if stream.channels:
        return values
    amplitudes = np.nan_to_num(np.abs(values)).reshape(len(values), -1)
    if amplitudes.shape[1] > 1:
        amplitudes = amplitudes / (amplitudes.mean(axis=1, keepdims=True) + 1e-30)
    return np.asarray(amplitudes - np.median(amplitudes, axis=0))


def draw_gallery(example_data: Sequence[ExampleData]) -> dict[str, dict[str, list[str | None]]]:
    """Draw each example, keyed by stream and then by stage. A stage's pictures share a scale."""
    names = sorted(
        {name for data in example_data for stage in vars(data).values() for name in stage}
    )
    denoised_names = [name for name in names if any(name in data.denoised for data in example_data)]
    gallery: dict[str, dict[str, list[str | None]]] = {}
    for name in denoised_names[:_MAX_STREAMS]:
        for stage in ("captured", "denoised", "features"):
            arrays = [getattr(data, stage).get(name, np.zeros((0, 0))) for data in example_data]
            if any(array.size for array in arrays):
                draw = _feature_pictures if stage == "features" else signal_pictures
                gallery.setdefault(name, {})[stage] = draw(arrays)
    return gallery


def signal_pictures(arrays: list[Array]) -> list[str | None]:
    """Draw arrays of samples on one scale. An empty array has no picture."""
    all_values = np.concatenate([array.ravel() for array in arrays])
    if not all_values.size:
        return [None] * len(arrays)
    as_lines = max(array.shape[1] for array in arrays) <= _MAX_LINES
    low, high = np.quantile(all_values, [0, 1] if as_lines else [0.01, 0.995])
    scaled = [np.clip((array - low) / (high - low or 1), 0, 1) for array in arrays]
    draw = _line_plot if as_lines else _heatmap
    return [_data_uri(draw(values)) if values.size else None for values in scaled]


def _feature_pictures(arrays: list[Array]) -> list[str | None]:
    """Draw each example's features as a strip, standardised over the examples."""
    n_features = min(_MAX_FEATURES, *(array.size for array in arrays if array.size))
    table = pd.DataFrame(
        [array[:n_features] if array.size else np.full(n_features, np.nan) for array in arrays]
    )
    z_scores = (table - table.mean()) / table.std(ddof=0)
    scaled = (0.5 + z_scores / 5).fillna(0.5).clip(0, 1).to_numpy()
    return [
        _data_uri(_heatmap(row[:, None], "PuOr_r")) if array.size else None
        for row, array in zip(scaled, arrays, strict=True)
    ]


def _line_plot(scaled: Array) -> Image.Image:
    width, height = _SUPERSAMPLING * _WIDTH, _SUPERSAMPLING * _HEIGHT
    image = Image.new("RGB", (width, height), "#f6f8fb")
    x = np.linspace(0, width - 1, len(scaled))
    for column, colour in zip(scaled.T, COLOURS, strict=False):
        points = np.column_stack([x, 2 + (1 - column) * (height - 5)])
        ImageDraw.Draw(image).line(points.ravel().tolist(), colour, _SUPERSAMPLING)
    return image.reduce(_SUPERSAMPLING)


def _heatmap(scaled: Array, colormap: str = "viridis") -> Image.Image:
    resampling = Image.Resampling.NEAREST if len(scaled) < _WIDTH / 2 else Image.Resampling.BOX
    image = Image.fromarray(np.ascontiguousarray(scaled.T[::-1], np.float32))
    image = image.resize((_WIDTH, _HEIGHT), resampling)
    return Image.fromarray(colormaps[colormap](np.asarray(image), bytes=True)[..., :3])


def _data_uri(image: Image.Image) -> str:
    file = BytesIO()
    image.quantize(32).save(file, "PNG")
    return f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"
