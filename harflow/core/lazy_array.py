"""Samples too many to hold at once. An hour of CSI at 1 kHz would take 2.6 GB."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_VALUES = 2**25
_BLOCK_VALUES = 2**21


@dataclass(frozen=True)
class LazyArray:
    """Stands for an array whose `rows` are made by `fetch` when a slice of them is asked for.

    It stays within harflow: no step of a recipe ever sees one.
    """

    rows: NDArray[Any]
    sample_shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[NDArray[Any]], NDArray[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.rows), *self.sample_shape

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice | NDArray[Any]) -> Any:
        """Fetch a slice. An array of row numbers gives another `LazyArray`."""
        if isinstance(rows, slice):
            return self.fetch(self.rows[rows])
        return replace(self, rows=self.rows[rows])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.fetch(self.rows), dtype)


def is_large(shape: tuple[int, ...]) -> bool:
    return prod(shape) > MAX_VALUES


def lazy_if_large(
    shape: tuple[int, ...], dtype: Any, fetch: Callable[[NDArray[Any]], NDArray[Any]]
) -> Any:
    """Fetch the array now, or return a `LazyArray` if it is large."""
    rows = np.arange(shape[0])
    return LazyArray(rows, shape[1:], np.dtype(dtype), fetch) if is_large(shape) else fetch(rows)


def sample_rows(values: Any, count: int = 10_000) -> NDArray[Any]:
    """Fetch up to so many rows, from all along an array, lazy or not."""
    return np.asarray(values[np.arange(0, len(values), len(values) // count + 1)])


def blocks(values: Any, size: int = _BLOCK_VALUES) -> Iterator[tuple[slice, NDArray[Any]]]:
    """Iterate over an array, lazy or not, in blocks of rows with about `size` values."""
    block_rows = max(1, size // max(1, prod(values.shape[1:])))
    for first in range(0, len(values), block_rows):
        rows = slice(first, first + block_rows)
        yield rows, values[rows]
