"""Any model's features as plain vectors, in which rows can be compared with each other."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from harflow.core.streams import Array, stream_of
from harflow.models.sequence.base import index_by_recording, recording_slices

_MAX_WIDTH = 512  # of a column of vectors
_AVERAGED_S = 1.6  # One frame alone is mostly noise.
_MAX_DEVIATIONS = 30


def is_statistics(column: str) -> bool:
    """Whether a column's vectors are a clip's statistics. All others are shares of time."""
    return column.endswith(".clip_statistics.values")


def evenly(vectors: Array, width: int) -> Array:
    """Take up to `width` of each vector's values, from all along it."""
    if width >= vectors.shape[1]:
        return vectors
    return vectors[:, np.arange(width) * vectors.shape[1] // width]


@dataclass(frozen=True)
class VectorLayout:
    """How many values each column gives. They are averaged over `reach` frames to either side."""

    columns: tuple[str, ...]
    widths: tuple[int, ...]
    reach: int

    @classmethod
    def of(cls, features: pd.DataFrame, step_s: float | None) -> Self:
        """`step_s` is the length of a frame, if the rows are frames."""
        features = features.loc[:, features.notna().any()]
        firsts = (column.iloc[column.notna().argmax()] for _, column in features.items())
        widths = tuple(min(np.size(first), _MAX_WIDTH) for first in firsts)
        return cls(tuple(features), widths, int(_AVERAGED_S / 2 / step_s) if step_s else 0)

    @property
    def streams(self) -> Array:
        """The number of each value's stream."""
        names = list(map(stream_of, self.columns))
        return np.unique(names, return_inverse=True)[1].repeat(self.widths)

    @property
    def weights(self) -> Array:
        """Each value's share of its stream, in which all columns count alike."""
        streams = self.streams
        weights = 1 / np.repeat(self.widths, self.widths)
        return np.asarray(weights / np.bincount(streams, weights)[streams], np.float32)

    def stream_means(self, values: Array, weights: Array) -> Array:
        """Each row's weighted mean over each stream's values, or NaN if it lacks the stream."""
        streams = self.streams
        by_stream = weights[:, None] * (streams[:, None] == np.arange(streams.max() + 1))
        is_present = ~np.isnan(values)
        sums = np.where(is_present, values, 0) @ by_stream
        with np.errstate(invalid="ignore"):
            return np.asarray(sums / (is_present @ by_stream))

    def vectors(self, rows: pd.DataFrame, positions: Array) -> Array:
        """Return the vectors of the rows at these positions. What is missing is NaN."""
        rows = index_by_recording(rows)
        ends = np.array([(part.start, part.stop - 1) for part in recording_slices(rows)])
        first, last = ends[np.searchsorted(ends[:, 1], positions)].T[..., None]
        near = np.clip(positions[:, None] + np.arange(-self.reach, self.reach + 1), first, last)
        needed, places = np.unique(near, return_inverse=True)
        table = rows.iloc[needed].reindex(columns=self.columns)
        if set(self.widths) == {1} and all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
            values = table.to_numpy(np.float32)
        else:
            values = np.hstack(list(map(_values, (table[name] for name in table), self.widths)))
        return np.asarray(values[places].mean(axis=1))


def _values(column: pd.Series, width: int) -> Array:
    values = np.full((len(column), width), np.nan, np.float32)
    is_present = column.notna().to_numpy()
    if is_present.any():
        stacked = np.stack(column[is_present].to_numpy())
        stacked = evenly(stacked.reshape(len(stacked), -1), width).astype(np.float32)
        is_shares = width > 1 and not is_statistics(str(column.name))
        values[is_present] = np.sqrt(stacked.clip(0)) if is_shares else stacked
    return values


@dataclass(frozen=True)
class VectorSpace:
    """Vectors that are centred, and scaled so that each column's values vary by one on average."""

    layout: VectorLayout
    mean: Array
    scale: Array

    @classmethod
    def fit(cls, layout: VectorLayout, vectors: Array) -> Self:
        mean = column_means(vectors)
        variances = column_means((vectors - mean) ** 2)
        columns = np.arange(len(layout.widths)).repeat(layout.widths)
        scales = np.sqrt(np.bincount(columns, variances) / layout.widths)
        # A feature that never varied tells nothing of what is usual.
        return cls(layout, mean, np.where(scales > 0, scales, np.inf)[columns].astype(np.float32))

    def standardise(self, vectors: Array) -> Array:
        return np.asarray((vectors - self.mean) / self.scale).clip(
            -_MAX_DEVIATIONS, _MAX_DEVIATIONS
        )

    def restore(self, vectors: Array) -> Array:
        """Undo the standardising, so that the features of two sensors compare."""
        return np.asarray(vectors * np.nan_to_num(self.scale, posinf=0) + self.mean)

    def transform(self, rows: pd.DataFrame, positions: Array) -> Array:
        return self.standardise(self.layout.vectors(rows, positions))


def column_means(values: Array) -> Array:
    """The mean of what is not missing in each column, or else zero."""
    is_present = ~np.isnan(values)
    sums = np.sum(values, axis=0, where=is_present)
    return np.asarray(sums / np.maximum(is_present.sum(axis=0), 1), values.dtype)


def in_batches(n_rows: int) -> list[Array]:
    """Split the positions of so many rows, so that a long recording's vectors fit into memory."""
    return np.array_split(np.arange(n_rows), n_rows // 4096 + 1)
