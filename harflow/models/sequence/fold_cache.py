"""Work on a subject's rows that every fold of one table can share."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from harflow.core.streams import Array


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
    """`features` has each subject's, for the last `layout` only, since folds rarely differ."""

    layout: FeatureLayout | None = None
    features: dict[Hashable, tuple[Array, Array]] = field(default_factory=dict)
    products: dict[FeatureLayout, ProductCache] = field(
        default_factory=lambda: defaultdict(ProductCache)
    )
