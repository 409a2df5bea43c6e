"""How high a person's readings lie and how much they vary, over many recordings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Moments(NamedTuple):
    n_samples: float
    mean: float
    variance: float


# Of one stream, by the name of each channel.
Levels = Mapping[str, Moments]


def measure_levels(channels: Sequence[str], values: NDArray[Any]) -> Levels:
    return {
        name: Moments(len(column), float(column.mean(dtype=float)), float(column.var(dtype=float)))
        for name, column in zip(channels, values.T, strict=True)
    }


def pooled_levels(parts: Iterable[Levels]) -> Levels:
    """The levels of all the parts' samples together."""
    pooled = {}
    for channel, (counts, means, variances) in _by_channel(parts):
        mean = np.average(means, weights=counts)
        variance = np.average(variances + (means - mean) ** 2, weights=counts)
        pooled[channel] = Moments(float(counts.sum()), float(mean), float(variance))
    return pooled


def typical_levels(people: Iterable[Levels]) -> Levels:
    """The levels of an average person. How people differ is no part of their variance."""
    return {channel: Moments(*rows.mean(axis=1).tolist()) for channel, rows in _by_channel(people)}


def _by_channel(parts: Iterable[Levels]) -> Iterator[tuple[str, NDArray[Any]]]:
    moments = defaultdict(list)
    for levels in parts:
        for channel, part in levels.items():
            moments[channel].append(part)
    return ((channel, np.array(rows, float).T) for channel, rows in moments.items())
