"""Work on a subject's rows that every fold of one table can share."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple
from weakref import finalize

import numpy as np

from harflow.core.lazy_array import LazyArray
from harflow.core.streams import Array

_MAX_FEATURE_BYTES = 5e8


class FeatureLayout(NamedTuple):
    """What a fit makes of the table's columns. Only fits with one layout can share work."""

    columns: tuple[str, ...]
    widths: tuple[int, ...]
    windows: tuple[int, ...]


@dataclass
class ProductCache:
    """Matrix products of the rows of one subject, or of a pair."""

    products: dict[Hashable, Array] = field(default_factory=dict)
    size_bytes: int = 0


@dataclass
class FoldCache:
    """`features` has each subject's, for the last `layout` only, since folds rarely differ.

    `vectors` has other features of each subject's rows, such as those that tell what is familiar.
    """

    layout: FeatureLayout | None = None
    features: dict[Hashable, tuple[Array | LazyArray, Array]] = field(default_factory=dict)
    products: dict[FeatureLayout, ProductCache] = field(
        default_factory=lambda: defaultdict(ProductCache)
    )
    vectors: dict[Hashable, Array] = field(default_factory=dict)

    def keep_features(self, key: Hashable, values: Array, present: Array) -> None:
        """Keep a subject's features in memory, or past a limit in a temporary file."""
        held = (kept for kept, _ in self.features.values() if isinstance(kept, np.ndarray))
        has_room = sum(kept.nbytes for kept in held) + values.nbytes <= _MAX_FEATURE_BYTES
        self.features[key] = values if has_room else _on_disk(values), present


def _on_disk(values: Array) -> LazyArray:
    file = TemporaryFile()  # noqa: SIM115
    file.write(values.data)
    file.flush()
    fetch = partial(_read_rows, file, values.dtype, values.shape)
    finalize(fetch, file.close)
    return LazyArray(np.arange(len(values)), values.shape[1:], values.dtype, fetch)


def _read_rows(file: IO[bytes], dtype: Any, shape: tuple[int, ...], rows: Array) -> Array:
    return np.asarray(np.memmap(file, dtype, "r", shape=shape)[rows])
