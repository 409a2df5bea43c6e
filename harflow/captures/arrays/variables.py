"""An array of a file. Its shape is known, and checked, before its values are read."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from harflow.captures import limits
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array

MAX_ANTENNAS = 4  # A longer axis is one of time, subcarriers or columns.
_SPLIT_ADVICE = "Save each recording as a file, and split a long one."
_MAX_LISTED = 12


@dataclass(frozen=True, eq=False)
class Variable:
    """An array at `path` among a file's groups, whose values `fetch` returns.

    It `has_rows` if the file says that its first axis counts records, as in a table's column.
    One with a `refusal` cannot be read, and that says what it is and what to do.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[], Array]
    path: tuple[str, ...] = ()
    has_rows: bool = False
    refusal: str = ""
    attributes: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Array) -> "Variable":
        return cls(values.shape, values.dtype, lambda: values)

    @classmethod
    def refused(cls, refusal: str) -> "Variable":
        def refuse() -> NoReturn:
            raise CaptureError(f"it holds {refusal}")

        return cls((), np.dtype(object), refuse, refusal=refusal)

    @property
    def name(self) -> str:
        return "/".join(self.path)

    @property
    def label(self) -> str:
        """Its own name, without its groups. The array of a `.npy` file has none."""
        return self.path[-1] if self.path else ""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def extent(self) -> tuple[int, ...]:
        """The shape without axes of one, which MATLAB gives to every vector and scalar."""
        return tuple(size for size in self.shape if size != 1)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iufc"

    @property
    def is_vector(self) -> bool:
        return len(self.extent) == 1 and self.size > 0

    @property
    def is_matrix(self) -> bool:
        """Whether it is numeric, has several axes, and is long enough to be a recording."""
        has_axes = len(self.extent) > 1 and self.size > 0
        return self.is_numeric and has_axes and max(self.shape) > MAX_ANTENNAS

    def __str__(self) -> str:
        shape = "not readable" if self.refusal else " × ".join(map(str, self.shape)) or "1"
        return f"{self.name or 'the array'} ({shape})"

    def load(self) -> Array:
        check_sizes([self])
        return self.fetch().reshape(self.shape)


def check_sizes(variables: Iterable[Variable]) -> None:
    """Refuse variables that are too large together. Small numbers count as they will be widened."""
    check_bytes(sum(variable.size * max(8, variable.dtype.itemsize) for variable in variables))


def check_bytes(size: int) -> None:
    limits.check_size(size, limits.MAX_ARRAY_BYTES, "its values would take", _SPLIT_ADVICE)


def text_array(texts: Sequence[str]) -> Array:
    """Make an array of texts, in which each takes as much room as the longest."""
    check_bytes(4 * len(texts) * max(map(len, texts), default=0))
    return np.array(texts, str)


def listing(variables: Iterable[Variable]) -> str:
    """Name the largest variables with their shapes, for an error."""
    ranked = sorted(variables, key=lambda variable: -variable.size)
    hidden = len(ranked) - _MAX_LISTED
    names = ", ".join(map(str, ranked[:_MAX_LISTED])) or "nothing"
    return names + (f" and {hidden} more" if hidden > 0 else "")
