"""A column of vectors that stays in its Parquet files until some of its rows are asked for.

The convolutions of a hundred hours take gigabytes, and a model needs them a recording at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take
from pandas.api.indexers import check_array_indexer

from harflow.core.streams import Array

MISSING = -1


class _VectorDtype(ExtensionDtype):  # type: ignore[misc]
    name = "stored vectors"
    type = np.ndarray


class StoredVectors(ExtensionArray):  # type: ignore[misc]
    """`rows` are the positions in the files, or `MISSING`. `fetch` reads some, as objects."""

    dtype = _VectorDtype()

    def __init__(self, rows: Array, fetch: Callable[[Array], Array]) -> None:
        self._rows = rows
        self._fetch = fetch

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Any) -> Any:
        if pd.api.types.is_integer(key):
            return np.asarray(self[[key]])[0]
        return type(self)(self._rows[check_array_indexer(self, key)], self._fetch)

    def __iter__(self) -> Iterator[Array | None]:
        return iter(np.asarray(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        vectors = np.full(len(self), None, object)
        vectors[~self.isna()] = self._fetch(self._rows[~self.isna()])
        return vectors

    def isna(self) -> Array:
        return np.asarray(self._rows == MISSING)

    def take(
        self, indices: Sequence[int], allow_fill: bool = False, fill_value: Any = None
    ) -> Self:
        rows = take(self._rows, indices, allow_fill=allow_fill, fill_value=MISSING)
        return type(self)(rows, self._fetch)

    def copy(self) -> Self:
        return type(self)(self._rows.copy(), self._fetch)
