"""Join a table's columns that differ only in their numbers, such as one for each subcarrier."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harflow.captures.arrays.variables import Variable
from harflow.core.streams import Array

MAX_CHANNELS = 24  # More columns than this are not taken for a few sensors' without being told.
_NUMBER = re.compile(r"(?:(?<![^\W_])-)?[0-9]{1,9}")


@dataclass(frozen=True)
class _Stack:
    columns: Sequence[Variable]

    def __call__(self) -> Array:
        return np.column_stack([column.load().ravel() for column in self.columns])


def join(variables: Sequence[Variable]) -> list[Variable]:
    """Replace `tx1_sc1` to `tx3_sc30` by `tx#_sc#`, with an axis for time and for each number."""
    families = defaultdict(list)
    for variable in variables:
        if variable.is_numeric and variable.is_vector:
            path = (*variable.path[:-1], _NUMBER.sub("#", variable.label))
            families[path, variable.size].append(variable)
    joined: dict[Variable, Variable] = {}
    for (path, length), columns in families.items():
        columns.sort(key=_numbers)
        counts = [len(set(numbers)) for numbers in zip(*map(_numbers, columns), strict=False)]
        is_grid = math.prod(counts) == len(columns) == len(set(map(_numbers, columns)))
        if is_grid and len(columns) > MAX_CHANNELS:
            dtype = np.result_type(*{column.dtype for column in columns})
            array = Variable((length, *counts), dtype, _Stack(columns), path, columns[0].has_rows)
            joined |= dict.fromkeys(columns, array)
    return list(dict.fromkeys(joined.get(variable, variable) for variable in variables))


def split(variable: Variable) -> Sequence[Variable]:
    """Return the columns that `join` made a variable of, or else the variable itself."""
    return variable.fetch.columns if isinstance(variable.fetch, _Stack) else [variable]


def _numbers(column: Variable) -> tuple[int, ...]:
    return tuple(map(int, _NUMBER.findall(column.label)))
